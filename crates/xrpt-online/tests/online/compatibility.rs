//! Files that a release wrote. Every later release must open them and do the same with them.
//! Never write these again: a new format gets a new folder.

use xrpt_testkit::{online, repository};

use crate::support::Ran;

fn run(line: &str) -> Ran {
    Ran::of(online().current_dir(repository("fixtures/compatibility/v1")).args(line.split(' ')))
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

#[test]
fn the_second_artifact_format_and_its_reports_still_open() {
    let run = |line: &str| Ran::of(online().current_dir(repository("fixtures/compatibility/v2")).args(line.split(' ')));
    run("run model.xrpt --simulate").is(3, "needs the guess that");
    run("run model.xrpt --simulate --waive waivers.toml --waive-undecided")
        .is(0, "waived: the sensor is read at most three times");
    run("verify model.xrpt waived.json").is(0, "waived: the sensor is read at most three times");
    let folder = repository("fixtures/compatibility/v2");
    let artifact = xrpt_artifact::Artifact::from_bytes(&std::fs::read(folder.join("model.xrpt")).unwrap()).unwrap();
    assert_eq!(
        artifact.model,
        xrpt_testkit::load(&std::fs::read_to_string(folder.join("model.toml")).unwrap(), "transitions").0
    );
}

#[test]
fn lower_bounds_shards_and_step_times_still_open() {
    let folder = repository("fixtures/compatibility/v2");
    let read = |name| xrpt_artifact::Artifact::from_bytes(&std::fs::read(folder.join(name)).unwrap()).unwrap();
    assert!(read("bound.xrpt").plans.at_least > 0);
    assert!(
        read("shard.xrpt").analysis.traps.iter().flat_map(|trap| &trap.finding).any(|found| !found.path.is_empty())
    );
    Ran::of(online().current_dir(&folder).args(["verify", "bound.xrpt", "timed.json"])).is(3, "4 of 5 traps covered");
}

#[test]
fn the_third_artifact_format_and_its_reports_and_rigs_still_open() {
    let folder = repository("fixtures/compatibility/v3");
    let run = |line: &str| Ran::of(online().current_dir(&folder).args(line.split(' ')));
    run("run model.xrpt --simulate").is(0, "passed");
    run("verify model.xrpt failed.json").is(1, "posts[id].likes is 1, expected 0");
    run("replay model.xrpt failed.json --simulate").is(0, "passed");
    run("run model.xrpt --rig rig.toml -- python3 ../../../crates/xrpt-online/tests/online/blog.py none lines")
        .is(0, "passed");
    let artifact = xrpt_artifact::Artifact::from_bytes(&std::fs::read(folder.join("model.xrpt")).unwrap()).unwrap();
    let (model, _) = xrpt_testkit::load(&std::fs::read_to_string(folder.join("model.toml")).unwrap(), "lifecycle");
    assert_eq!(artifact.model.declared_variables(), model.declared_variables());
}

#[test]
fn the_fourth_artifact_format_and_its_reports_and_logs_still_open() {
    let folder = repository("fixtures/compatibility/v4");
    let run = |line: &str| Ran::of(online().current_dir(&folder).args(line.split(' ')));
    run("run model.xrpt --simulate").is(0, "passed");
    run("run hidden.xrpt --simulate").is(0, "passed");
    run("verify model.xrpt virtual.json").is(1, "came too early");
    run("replay model.xrpt virtual.json --simulate").is(0, "passed");
    run("verify model.xrpt real.json").is(0, "passed");
    run("verify model.xrpt real.jsonl").is(0, "passed");
    let artifact = xrpt_artifact::Artifact::from_bytes(&std::fs::read(folder.join("model.xrpt")).unwrap()).unwrap();
    let (model, _) = xrpt_testkit::load(&std::fs::read_to_string(folder.join("model.toml")).unwrap(), "transitions");
    let dues = |model: &xrpt_model::Model| Vec::from_iter(model.transitions.iter().map(|own| own.due.clone()));
    assert_eq!(
        (artifact.model.declared_variables(), dues(&artifact.model)),
        (model.declared_variables(), dues(&model))
    );
}

/// The rig files of this folder are those that the tests of HTTP and of several connections run.
#[test]
fn a_report_of_several_connections_still_opens() {
    let folder = repository("fixtures/compatibility/v5");
    Ran::of(online().current_dir(folder).args(["verify", "hub.xrpt", "overtaken.json"])).is(0, "3 of 3 traps");
}

#[test]
fn an_artifact_with_optional_traps_still_opens() {
    let folder = repository("fixtures/compatibility/v5");
    Ran::of(online().current_dir(folder).args(["run", "thorough.xrpt", "--simulate"]))
        .is(0, "133 of 143 traps covered in 414 steps and 6 resets");
}

#[test]
fn an_artifact_with_a_rehearsal_still_opens() {
    let file = repository("fixtures/compatibility/v6/lamp.xrpt");
    Ran::of(online().arg("run").arg(&file).arg("--simulate")).is(0, "passed: 32 of 34 traps");
    let artifact = xrpt_artifact::Artifact::from_bytes(&std::fs::read(file).unwrap()).unwrap();
    assert!(!artifact.plans.rehearsal.is_empty() && artifact.analysis.traps.iter().any(|trap| trap.needs_reply));
}
