//! Tests that need the crate's insides, or too many runs for a process each.

mod fuzz;
mod rigs;
mod shrinking;

use crate::spec::Loaded;

fn analysed(model: &str) -> Loaded {
    let folder = tempfile::tempdir().unwrap();
    Loaded::read(&xrpt_testkit::analyze(folder.path(), model, &["--depth", "1"])).unwrap()
}

fn repository_file(path: &str) -> String {
    std::fs::read_to_string(xrpt_testkit::repository(path)).unwrap()
}
