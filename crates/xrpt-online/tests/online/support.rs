use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use serde_json::Value;
use tempfile::TempDir;
use xrpt_testkit::{analyze, offline, online, repository};

pub(crate) const DOOR: &str = include_str!("../../../../docs/examples/door/door.toml");

/// A folder with an analysed model, in which the runner is started.
pub(crate) struct Desk(TempDir);

pub(crate) struct Ran {
    pub(crate) status: Option<i32>,
    /// Both of its output streams.
    pub(crate) text: String,
}

impl Desk {
    pub(crate) fn new(model: &str, arguments: &[&str]) -> Self {
        let folder = tempfile::Builder::new().prefix("my désk ").tempdir().unwrap();
        analyze(folder.path(), model, arguments);
        for script in [
            "crates/xrpt-online/tests/online/sut.py",
            "crates/xrpt-online/tests/online/blog.py",
            "crates/xrpt-online/tests/online/hub.py",
            "crates/xrpt-online/tests/online/service.py",
            "docs/examples/door/door.py",
            "docs/examples/inres/initiator.py",
        ] {
            let script = repository(script);
            std::fs::copy(&script, folder.path().join(script.file_name().unwrap())).unwrap();
        }
        std::os::unix::fs::symlink(online().get_program(), folder.path().join("xrpt-online")).unwrap();
        Self(folder)
    }

    /// For a file of `fixtures/cases`.
    pub(crate) fn of_case(name: &str, arguments: &[&str]) -> Self {
        Self::new(&case(name), arguments)
    }

    /// Runs the analyser on the desk's model.
    pub(crate) fn offline(&self, line: &str) -> Ran {
        let mut words = line.split_whitespace();
        Ran::of(offline().current_dir(&self.0).args(words.next()).arg("model.toml").args(words))
    }

    /// Runs a line of the shell, in which `$X` is the runner.
    pub(crate) fn shell(&self, line: &str) -> Ran {
        Ran::of(Command::new("bash").current_dir(&self.0).env("X", "./xrpt-online").args(["-c", line]))
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub(crate) fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    /// `line` is split at spaces, and the artifact goes after its first word.
    pub(crate) fn command(&self, line: &str) -> Command {
        let (mut command, mut words) = (online(), line.split_whitespace());
        command.current_dir(&self.0).args(words.next()).arg("model.xrpt").args(words);
        command
    }

    pub(crate) fn online(&self, line: &str) -> Ran {
        Ran::of(&mut self.command(line))
    }

    /// Starts sut.py as a server. Returns it with the address that it listens at.
    pub(crate) fn serve(&self, arguments: &[&str]) -> (Background, String) {
        self.start("sut.py", &arguments.join(" "))
    }

    pub(crate) fn start(&self, script: &str, arguments: &str) -> (Background, String) {
        let mut command = Command::new("python3");
        let mut child = command
            .current_dir(&self.0)
            .arg(script)
            .args(arguments.split_whitespace())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut address = String::new();
        std::io::BufRead::read_line(&mut std::io::BufReader::new(child.stdout.take().unwrap()), &mut address).unwrap();
        (Background(child), address.trim().into())
    }
}

pub(crate) fn case(name: &str) -> String {
    std::fs::read_to_string(repository(&format!("fixtures/cases/{name}"))).unwrap()
}

impl Ran {
    pub(crate) fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        Self { status: output.status.code(), text: String::from_utf8([output.stdout, output.stderr].concat()).unwrap() }
    }

    #[track_caller]
    pub(crate) fn is(&self, status: i32, expected: &str) -> &Self {
        assert!(
            self.status == Some(status) && self.text.contains(expected),
            "status {:?}:\n{}",
            self.status,
            self.text
        );
        self
    }
}

/// A process that ends with the test.
pub(crate) struct Background(pub(crate) Child);

impl Drop for Background {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

#[track_caller]
pub(crate) fn eventually(condition: impl Fn() -> bool) {
    let waited = (0..6000).any(|_| {
        std::thread::sleep(Duration::from_millis(10));
        condition()
    });
    assert!(waited, "it never happened");
}

/// The same text as Windows programs save it.
pub(crate) fn as_saved(text: &str) -> [Vec<u8>; 4] {
    let crlf = text.replace('\n', " \r\n");
    let utf16 = |bytes: fn(u16) -> [u8; 2]| format!("\u{feff}{crlf}").encode_utf16().flat_map(bytes).collect();
    let latin = crlf.chars().map(|c| u8::try_from(c).unwrap()).collect();
    [format!("\u{feff}{crlf}").into_bytes(), utf16(u16::to_le_bytes), utf16(u16::to_be_bytes), latin]
}
