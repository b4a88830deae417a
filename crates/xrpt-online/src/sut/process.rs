//! Child processes, none of which outlives the run.
//!
//! Each runs in a process group led by a warden: a second copy of this program, which kills the group if the
//! runner dies without warning. Processes that leave their group are adopted, and killed at the end.

use std::collections::VecDeque;
use std::ffi::OsString;
use std::io::{self, Read};
use std::os::fd::OwnedFd;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStderr, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{self as os, Pid, Signal, WaitOptions};

use crate::{interrupt, secrets};

/// The hidden command that makes this program a warden.
pub(crate) const WARDEN: &str = "--as-warden";
const STDERR_TAIL: usize = 4096;
/// How long a process has to act on SIGTERM, or to exit after closing its output.
const LAST_CHANCE: Duration = Duration::from_millis(500);

/// A command line, which never goes through a shell.
#[derive(Clone)]
pub(crate) struct Program {
    pub(crate) words: Vec<OsString>,
    /// Where it runs, if not here. Absolute.
    pub(crate) folder: Option<PathBuf>,
    pub(crate) variables: Vec<(&'static str, String)>,
}

impl Program {
    pub(crate) fn name(&self) -> String {
        self.words.first().map_or(String::new(), |name| name.display().to_string())
    }

    pub(crate) fn command(&self) -> Command {
        let name = self.words.first().map_or(Path::new(""), Path::new);
        let mut command = match &self.folder {
            Some(folder) if name.components().count() > 1 => Command::new(folder.join(name)),
            _ => Command::new(name),
        };
        if let Some(folder) = &self.folder {
            command.current_dir(folder);
        }
        command.args(self.words.iter().skip(1)).envs(self.variables.iter().cloned());
        command
    }
}

pub(crate) struct Process {
    child: Child,
    warden: Warden,
    stderr: Option<ChildStderr>,
    tail: VecDeque<u8>,
}

impl Process {
    /// Returns the process with its output and its input.
    pub(crate) fn start(mut command: Command) -> io::Result<(Self, OwnedFd, OwnedFd)> {
        let warden = Warden::start()?;
        let ((its_input, input), (output, its_output)) = (io::pipe()?, io::pipe()?);
        let mut child = command
            .stdin(its_input)
            .stdout(its_output)
            .stderr(Stdio::piped())
            .process_group(warden.group().as_raw_nonzero().get())
            .spawn()?;
        let process = Self { stderr: child.stderr.take(), child, warden, tail: VecDeque::new() };
        process.stderr.iter().try_for_each(|pipe| rustix::io::ioctl_fionbio(pipe, true))?;
        Ok((process, output.into(), input.into()))
    }

    /// The pipe to watch, until it is closed.
    pub(crate) fn stderr(&self) -> Option<&ChildStderr> {
        self.stderr.as_ref()
    }

    /// Takes in at most a pipeful, so that a flood cannot hold up the caller. Says whether anything came.
    pub(crate) fn drain_stderr(&mut self) -> bool {
        let mut chunk = [0; 1 << 16];
        match self.stderr.as_mut().map(|pipe| pipe.read(&mut chunk)) {
            Some(Ok(0)) => self.stderr = None,
            Some(Ok(count)) => {
                self.tail.extend(&chunk[count.saturating_sub(STDERR_TAIL)..count]);
                self.tail.drain(..self.tail.len().saturating_sub(STDERR_TAIL));
                return true;
            }
            _ => {}
        }
        false
    }

    pub(crate) fn has_exited(&mut self) -> bool {
        !matches!(self.child.try_wait(), Ok(None))
    }

    fn wait_until(&mut self, deadline: Instant) -> Option<ExitStatus> {
        let mut pause = Duration::from_micros(100);
        while !self.has_exited() && Instant::now() < deadline {
            if !self.drain_stderr() {
                std::thread::sleep(pause);
                pause = (pause * 2).min(Duration::from_millis(10));
            }
        }
        self.child.try_wait().ok().flatten()
    }

    /// Runs `command` to its end, and says what went wrong with it, if anything.
    pub(crate) fn run(command: Command, timeout: Duration) -> Result<(), String> {
        let (mut process, output, _) = Self::start(command).map_err(|error| format!("cannot be started: {error}"))?;
        // Its output means nothing to us, but must not fill the pipe.
        std::thread::spawn(move || io::copy(&mut std::fs::File::from(output), &mut io::sink()));
        let deadline = Instant::now() + timeout;
        while !process.has_exited() && Instant::now() < deadline && !interrupt::requested() {
            process.wait_until(deadline.min(Instant::now() + interrupt::POLL_INTERVAL));
        }
        let problem = match process.wait_until(Instant::now()) {
            Some(status) if status.success() => return Ok(()),
            Some(status) => format!("failed ({status})"),
            None => format!("did not end within {} s", timeout.as_secs_f64()),
        };
        let stderr = process.end(Instant::now());
        Err(stderr.lines().last().map_or(problem.clone(), |line| format!("{problem}: {line}")))
    }

    /// Why no more output will come.
    pub(crate) fn describe_end(&mut self) -> String {
        let status = self.wait_until(Instant::now() + LAST_CHANCE);
        match status.map(|status| (status.code(), status.signal())) {
            Some((Some(code), _)) => format!("the SUT exited with status {code}"),
            Some((_, Some(signal))) => match signal_hook::low_level::signal_name(signal) {
                Some(name) => format!("the SUT was killed by {name}"),
                None => format!("the SUT was killed by signal {signal}"),
            },
            _ => "the SUT closed its output".into(),
        }
    }

    /// Lets the process exit by the deadline, and then asks it to. Returns the end of its stderr.
    pub(crate) fn end(&mut self, deadline: Instant) -> String {
        if self.wait_until(deadline).is_none() {
            let _ = os::kill_process(Pid::from_child(&self.child), Signal::TERM);
            self.wait_until(Instant::now() + LAST_CHANCE);
        }
        self.warden.kill_group();
        self.drain_stderr();
        let is_cut = self.tail.len() >= STDERR_TAIL;
        let tail = String::from_utf8_lossy(self.tail.make_contiguous()).replace("\r\n", "\n");
        // The end of a secret cannot be recognised without its start.
        let whole = if is_cut && secrets::reach() > 0 { tail.split_once('\n').unwrap_or_default().1 } else { &tail };
        secrets::hidden(whole.trim_end()).into()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if self.child.kill().is_ok() {
            let _ = self.child.wait();
        }
    }
}

/// Until it is waited for, the warden also keeps the group's number from being given to another.
struct Warden(Child);

impl Warden {
    fn start() -> io::Result<Self> {
        // On Linux this name holds even if the program's file is replaced during a long run.
        let program = if cfg!(target_os = "linux") { "/proc/self/exe".into() } else { std::env::current_exe()? };
        let mut command = Command::new(program);
        command.arg0("xrpt-online").arg(WARDEN).stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
        command.process_group(0).spawn().map(Self)
    }

    fn group(&self) -> Pid {
        Pid::from_child(&self.0)
    }

    fn kill_group(&self) {
        let _ = os::kill_process_group(self.group(), Signal::KILL);
    }
}

impl Drop for Warden {
    fn drop(&mut self) {
        self.kill_group();
        let _ = self.0.wait();
        // Members that were adopted would pile up as zombies over the restarts of a long run.
        let deadline = Instant::now() + LAST_CHANCE;
        while let (Ok(reaped), true) = (os::waitpgid(self.group(), WaitOptions::NOHANG), Instant::now() < deadline) {
            if reaped.is_none() {
                std::thread::sleep(Duration::from_millis(1));
            }
        }
    }
}

/// The warden's whole life: its input ends only when the runner is gone.
pub(crate) fn act_as_warden() {
    let _ = io::copy(&mut io::stdin(), &mut io::sink());
    if os::getpgrp() == os::getpid() {
        let _ = os::kill_current_process_group(Signal::KILL);
    }
}

/// While this lives, the SUT's orphans become our children. Dropping it kills them.
pub(crate) struct Orphanage(());

impl Orphanage {
    /// `None` if there are children already, as after a shell's `exec`: theirs could not be told from the SUT's.
    pub(crate) fn open() -> Option<Self> {
        #[cfg(target_os = "linux")]
        if !has_children() && os::set_child_subreaper(Some(os::getpid())).is_ok() {
            return Some(Self(()));
        }
        None
    }
}

impl Drop for Orphanage {
    fn drop(&mut self) {
        // Each round orphans the next generation.
        while has_children() {
            let killed: Vec<_> = children().filter(|&pid| os::kill_process(pid, Signal::KILL).is_ok()).collect();
            if killed.is_empty() {
                break;
            }
            for pid in killed {
                let _ = os::waitpid(Some(pid), WaitOptions::empty());
            }
        }
    }
}

fn has_children() -> bool {
    let look_only = os::WaitIdOptions::EXITED | os::WaitIdOptions::NOHANG | os::WaitIdOptions::NOWAIT;
    os::waitid(os::WaitId::All, look_only).is_ok()
}

fn children() -> impl Iterator<Item = Pid> {
    std::fs::read_dir("/proc").into_iter().flatten().filter_map(|entry| {
        let entry = entry.ok()?;
        let pid = Pid::from_raw(entry.file_name().to_str()?.parse().ok()?)?;
        // The line reads `pid (name) state parent ...`, and the name may hold anything.
        let stat = std::fs::read(entry.path().join("stat")).ok()?;
        let parent: u32 = String::from_utf8_lossy(&stat).rsplit_once(')')?.1.split_whitespace().nth(1)?.parse().ok()?;
        (parent == std::process::id()).then_some(pid)
    })
}
