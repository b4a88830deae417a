use std::path::Path;

/// The exit code, and standard output followed by standard error.
pub fn offline(folder: &Path, arguments: &[&str]) -> (i32, String) {
    let output = xrpt_testkit::offline().current_dir(folder).args(arguments).output().unwrap();
    (output.status.code().unwrap(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

/// Runs a command on `model`, which is its first argument.
pub fn on_model(command: &str, model: &str, arguments: &[&str]) -> (i32, String) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("model.toml"), model).unwrap();
    offline(folder.path(), &[&[command, "model.toml"], arguments].concat())
}
