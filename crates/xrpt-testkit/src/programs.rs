//! The two programs, as `cargo test --workspace` or `cargo build` left them.

use std::path::{Path, PathBuf};
use std::process::Command;

fn program(name: &str) -> Command {
    let test = std::env::current_exe().expect("the test knows its own path");
    let built = test.ancestors().map(|folder| folder.join(name)).find(|path| path.is_file());
    Command::new(built.unwrap_or_else(|| panic!("{name} is not built; run `cargo build -p {name}` first")))
}

pub fn offline() -> Command {
    program("xrpt-offline")
}

pub fn online() -> Command {
    program("xrpt-online")
}

/// Writes `model` into `folder` and analyses it with the extra `arguments`. Returns the artifact's path.
pub fn analyze(folder: &Path, model: &str, arguments: &[&str]) -> PathBuf {
    let (source, artifact) = (folder.join("model.toml"), folder.join("model.xrpt"));
    std::fs::write(&source, model).expect("the folder is writable");
    let output =
        offline().arg("analyze").arg(&source).args(arguments).arg("-o").arg(&artifact).output().expect("it starts");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    artifact
}
