//! `xrpt-offline new`.

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use xrpt_source::Diagnostic;

use crate::console::{self, Failure};

const SCHEMA: (&str, &str) = ("model.schema.json", include_str!("../../../../schema/model.schema.json"));
const ANALYZE: &str = "xrpt-offline analyze model.toml --goal thorough -o model.xrpt";
const RUN_WITH_RIG: &str = "xrpt-online run model.xrpt --rig rig.toml";

#[derive(Clone, Copy, clap::ValueEnum)]
enum Kind {
    /// A program that speaks JSON lines
    Json,
    /// A Python class, tested from pytest
    Pytest,
    /// A REST service, with a rig file
    Rest,
    /// A protocol of lines, with a rig file
    Lines,
}

impl Kind {
    /// Its files with their texts, and the commands that test it.
    fn starter(self) -> (Vec<(&'static str, &'static str)>, &'static [&'static str]) {
        macro_rules! files {
            ($folder:literal, $($name:literal),*) => { vec![$(($name, include_str!(concat!($folder, $name)))),*, SCHEMA] };
        }
        match self {
            Self::Json => {
                (files!("new/", "model.toml", "sut.py"), &[ANALYZE, "xrpt-online run model.xrpt -- python3 sut.py"])
            }
            Self::Pytest => (files!("new/pytest/", "model.toml", "test_stack.py"), &["pytest"]),
            Self::Rest => (
                files!("new/rest/", "model.toml", "rig.toml", "service.py"),
                &["python3 service.py &", ANALYZE, RUN_WITH_RIG],
            ),
            Self::Lines => (files!("new/lines/", "model.toml", "rig.toml", "server.py"), &[ANALYZE, RUN_WITH_RIG]),
        }
    }
}

/// Write a starter model and a Python SUT that passes it
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  xrpt-offline new shelf\n  xrpt-offline new notes --kind rest")]
pub(super) struct Args {
    /// Where to write them. It is created if need be, and no file in it is ever replaced
    #[arg(default_value = ".")]
    folder: PathBuf,
    /// What is to be tested
    #[arg(long, value_enum, default_value_t = Kind::Json)]
    kind: Kind,
}

impl Args {
    pub(super) fn run(self) -> Result<(), Failure> {
        let folder = self.folder.display();
        fs::create_dir_all(&self.folder)
            .map_err(|error| Failure::new(format!("cannot create the folder {folder}: {error}")))?;
        let (mut created, (files, next_steps)) = (Vec::new(), self.kind.starter());
        for (name, text) in files {
            if let Err(failure) = create(&self.folder.join(name), text, &mut created) {
                // Half a starter would block the next attempt.
                created.iter().for_each(|path| drop(fs::remove_file(path)));
                return Err(failure);
            }
        }
        let written = created.iter().map(|path| format!("wrote {}", path.display()));
        let next = next_steps.iter().map(|command| format!("  {command}"));
        console::print(written.chain(["In that folder, run:".into()]).chain(next))
    }
}

fn create(path: &Path, text: &str, created: &mut Vec<PathBuf>) -> Result<(), Failure> {
    let written = File::create_new(path).and_then(|mut file| {
        created.push(path.into());
        file.write_all(text.as_bytes())
    });
    written.map_err(|error| match error.kind() {
        ErrorKind::AlreadyExists => {
            Diagnostic::error(format!("{} already exists, so nothing was written", path.display()))
                .with_help("name a new folder, as in `xrpt-offline new shelf`")
                .into()
        }
        _ => Failure::new(format!("cannot write {}: {error}", path.display())),
    })
}

#[cfg(test)]
mod tests {
    use super::{Args, Kind, fs};

    #[test]
    fn writes_everything_or_nothing_and_never_replaces_a_file() {
        let parent = tempfile::tempdir().unwrap();
        let folder = parent.path().join("my tests/first");
        let run = || Args { folder: folder.clone(), kind: Kind::Json }.run();
        for (taken, _) in Kind::Json.starter().0 {
            fs::create_dir_all(&folder).unwrap();
            fs::write(folder.join(taken), "mine").unwrap();
            assert!(run().unwrap_err().0[0].message.contains(&format!("{taken} already exists")));
            assert_eq!(fs::read_to_string(folder.join(taken)).unwrap(), "mine");
            assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
            fs::remove_dir_all(parent.path().join("my tests")).unwrap();
        }
        run().unwrap();
        let model = xrpt_source::Source::read(&folder.join("model.toml")).unwrap();
        assert!(xrpt_formats::load(&model, &[]).unwrap().warnings.is_empty());
    }
}
