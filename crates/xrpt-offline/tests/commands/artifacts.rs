//! The artifact as a file: the same bytes by every route, and refused by name when damaged.

use std::fs;

use xrpt_testkit::{analyze, fixture};

use crate::support::offline;

fn bytes(model: &str, arguments: &[&str]) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    fs::read(analyze(folder.path(), &fixture(model), arguments)).unwrap()
}

#[test]
fn threads_and_shards_do_not_change_the_bytes() {
    for (model, goal) in [("inres", "transitions"), ("courier", "faults"), ("ledger", "boundaries")] {
        let whole = bytes(model, &["--goal", goal, "--jobs", "1"]);
        assert!(whole == bytes(model, &["--goal", goal, "--jobs", "3"]), "{model}");
        let folder = tempfile::tempdir().unwrap();
        for shard in ["1", "2", "3"] {
            fs::write(folder.path().join(shard), bytes(model, &["--goal", goal, "--shard", &format!("{shard}/3")]))
                .unwrap();
        }
        assert_eq!(offline(folder.path(), &["merge", "3", "1", "2", "-o", "all"]).0, 0);
        assert!(whole == fs::read(folder.path().join("all")).unwrap(), "{model}");
    }
}

#[test]
fn merge_refuses_a_wrong_set_by_name() {
    let folder = tempfile::tempdir().unwrap();
    for (name, goal, shard) in
        [("one", "path1", "1/2"), ("two", "path1", "2/2"), ("other", "path2", "2/2"), ("third", "path1", "2/3")]
    {
        fs::write(folder.path().join(name), bytes("inres", &["--goal", goal, "--shard", shard])).unwrap();
    }
    for (parts, expected) in [
        (&["one"][..], "shard 2/2 is missing"),
        (&["one", "two", "two"], "shard 2/2 is repeated: two and two"),
        (&["one", "other"], "other (shard 2/2) does not match one: the goal differs"),
        (&["one", "third"], "the number of shards differs"),
    ] {
        let (code, text) = offline(folder.path(), &[&["merge", "-o", "all"], parts].concat());
        assert!(code == 2 && text.contains(expected) && !folder.path().join("all").exists(), "{text}");
    }
}

#[test]
fn analysis_is_skipped_only_when_nothing_has_changed() {
    let folder = tempfile::tempdir().unwrap();
    let skips = |model: &str, arguments: &[&str]| {
        fs::write(folder.path().join("m.toml"), model).unwrap();
        offline(folder.path(), &[&["analyze", "m.toml", "-o", "a"], arguments].concat()).1.contains("up to date")
    };
    let (inres, t8) = (fixture("inres"), ["--goal", "t8"]);
    let retargeted = inres.replace("t8.sequence = [\"t8\"]", "t8.sequence = [\"t9\"]");
    let steps = [
        (skips(&inres, &[]), false),
        (skips(&format!("# a comment\n{inres}"), &[]), true),
        (skips(&inres, &["--force"]), false),
        (skips(&inres, &["--depth", "2"]), false),
        (skips(&inres, &t8), false),
        (skips(&inres, &t8), true),
        (skips(&retargeted, &t8), false),
        (skips(&retargeted.replace("RETRIES = 4", "RETRIES = 3"), &t8), false),
    ];
    assert!(steps.iter().all(|(skipped, expected)| skipped == expected), "{steps:?}");
}

#[test]
fn a_failed_analysis_loses_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let earlier = fs::read(analyze(folder.path(), &fixture("inres"), &[])).unwrap();
    for (arguments, expected) in [
        (["--goal", "t9", "-o", "model.xrpt"], "did you mean `t8`?"),
        (["--goal", "t8", "-o", "nowhere/model.xrpt"], "there is no folder nowhere"),
        (["--goal", "t8", "-o", "model.toml"], "it is an input"),
        (["--goal", "t8", "-o", "/dev/full"], "No space left"),
    ] {
        let (code, text) = offline(folder.path(), &[&["analyze", "model.toml"], &arguments[..]].concat());
        assert!(code == 2 && text.contains(expected), "{text}");
    }
    assert!(earlier == fs::read(folder.path().join("model.xrpt")).unwrap());
}

#[test]
fn z3_leaves_ctrl_c_alone() {
    let folder = tempfile::tempdir().unwrap();
    let model = xrpt_testkit::repository("fixtures/cases/running/interrupted.toml");
    let mut analyser = xrpt_testkit::offline()
        .current_dir(folder.path())
        .arg("analyze")
        .arg(&model)
        .args(["-o", "m.xrpt"])
        .spawn()
        .unwrap();
    while analyser.try_wait().unwrap().is_none() {
        let status = std::fs::read_to_string(format!("/proc/{}/status", analyser.id())).unwrap();
        let caught = status.lines().find_map(|line| line.strip_prefix("SigCgt:")).unwrap();
        assert_eq!(u64::from_str_radix(caught.trim(), 16).unwrap() & 0b10, 0, "SIGINT has a handler");
    }
    assert!(folder.path().join("m.xrpt").exists());
}
