//! Files that a release wrote. Every later release must open them and do the same with them.
//! Never write these again: a new format gets a new folder.

use xrpt_testkit::{online, repository};

use crate::support::Ran;

fn run(line: &str) -> Ran {
    let output = online().current_dir(repository("fixtures/compatibility/v1")).args(line.split(' ')).output().unwrap();
    Ran { status: output.status.code(), text: String::from_utf8([output.stdout, output.stderr].concat()).unwrap() }
}

#[test]
fn the_first_artifact_format_still_runs() {
    run("run model.xrpt --simulate").is(3, "7 of 8 traps covered").is(3, "add needs `mode == 'off'`");
    run("run model.xrpt --simulate --no-reset").is(3, "6 of 8 traps covered");
    run("run model.xrpt --simulate --strategy rpt").is(3, "7 of 8 traps covered");
}

#[test]
fn the_first_artifact_format_keeps_the_whole_model() {
    let folder = repository("fixtures/compatibility/v1");
    let artifact = xrpt_artifact::Artifact::from_bytes(&std::fs::read(folder.join("model.xrpt")).unwrap()).unwrap();
    let (model, _) = xrpt_testkit::load(&std::fs::read_to_string(folder.join("model.toml")).unwrap(), "sample");
    assert_eq!(artifact.model, model);
}

#[test]
fn the_first_report_format_still_replays() {
    run("verify model.xrpt incomplete.json").is(3, "7 of 8 traps covered");
    run("verify model.xrpt failed.json").is(1, "the model does not allow this reply");
    let replayed = run("replay model.xrpt failed.json --simulate");
    assert!(matches!(replayed.status, Some(0 | 3)), "{}", replayed.text);
}
