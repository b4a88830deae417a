//! `xrpt-offline new`.

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use xrpt_source::Diagnostic;

use crate::console::{self, Failure};

const FILES: [(&str, &str); 3] = [
    ("model.toml", include_str!("new/model.toml")),
    ("sut.py", include_str!("new/sut.py")),
    ("model.schema.json", include_str!("../../../../schema/model.schema.json")),
];

const NEXT_STEPS: [&str; 2] =
    ["xrpt-offline analyze model.toml -o model.xrpt", "xrpt-online run model.xrpt -- python3 sut.py"];

/// Write a starter model and a Python SUT that passes it
#[derive(clap::Args)]
#[command(after_help = format!("Example:\n  xrpt-offline new shelf\n  cd shelf\n  {}", NEXT_STEPS.join("\n  ")))]
pub(super) struct Args {
    /// Where to write them. It is created if need be, and no file in it is ever replaced
    #[arg(default_value = ".")]
    folder: PathBuf,
}

impl Args {
    pub(super) fn run(self) -> Result<(), Failure> {
        let folder = self.folder.display();
        fs::create_dir_all(&self.folder)
            .map_err(|error| Failure::new(format!("cannot create the folder {folder}: {error}")))?;
        let mut created = Vec::new();
        for (name, text) in FILES {
            if let Err(failure) = create(&self.folder.join(name), text, &mut created) {
                // Half a starter would block the next attempt.
                created.iter().for_each(|path| drop(fs::remove_file(path)));
                return Err(failure);
            }
        }
        let written = created.iter().map(|path| format!("wrote {}", path.display()));
        let next = NEXT_STEPS.map(|command| format!("  {command}"));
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
    use super::{Args, FILES, fs};

    #[test]
    fn writes_everything_or_nothing_and_never_replaces_a_file() {
        let parent = tempfile::tempdir().unwrap();
        let folder = parent.path().join("my tests/first");
        let run = || Args { folder: folder.clone() }.run();
        for (taken, _) in FILES {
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
