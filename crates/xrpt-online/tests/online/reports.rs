use std::process::Command;

use crate::support::{DOOR, Desk};

/// Each case's name and the tags inside it, as Python's XML parser reads them.
fn cases(desk: &Desk) -> String {
    let script = "import xml.etree.ElementTree as xml
suite = xml.parse('r.xml').find('testsuite')
assert [int(suite.get(key)) for key in ('tests', 'failures', 'skipped')] == \
    [len(list(suite.iter(tag))) for tag in ('testcase', 'failure', 'skipped')]
for case in suite.iter('testcase'): print(case.get('name'), *(child.tag for child in case))";
    let output = Command::new("python3").args(["-c", script]).current_dir(desk.path("")).output().unwrap();
    String::from_utf8([output.stdout, output.stderr].concat()).unwrap()
}

#[test]
fn junit_is_green_only_for_a_pass_and_text_stays_text() {
    let model = DOOR.replace("transitions.alarm", r#"transitions."</script>]]>&\"\u001b\uffff""#);
    let (desk, odd) = (Desk::new(&model, &[]), r#"</script>]]>&"\u{1b}\u{ffff}"#);
    desk.online("run --simulate --junit r.xml --html r.html").is(0, "passed");
    assert_eq!(cases(&desk), format!("open\ndeny\n{odd}\nclose\n"));
    assert!(!desk.read("r.html").contains("</script>]]>"));
    assert!(!desk.online("run --simulate --max-steps 0 --junit r.xml").is(3, "\\u{1b}").text.contains('\x1b'));
    assert_eq!(cases(&desk), format!("open failure\ndeny failure\n{odd} failure\nclose failure\n"));
    desk.online("run --junit r.xml -- python3 sut.py crash").is(1, "failed");
    assert!(cases(&desk).ends_with("\n(conformance) failure\n") && cases(&desk).contains(" skipped\n"));
}

#[test]
fn an_unwritable_report_is_noticed_before_the_sut_starts() {
    let desk = Desk::new(DOOR, &[]);
    for flag in ["--json", "--junit", "--html", "--trace"] {
        for path in ["missing/report", ".", "model.toml/report", "folder/"] {
            desk.online(&format!("run {flag} {path} -- touch started")).is(2, &format!("cannot write {path}"));
        }
        desk.online(&format!("run {flag} model.xrpt -- touch started")).is(2, "would be overwritten");
    }
    desk.online("run --json same --html ./same -- touch started").is(2, "would be overwritten");
    assert!(!desk.path("started").exists() && !desk.path("same").exists());
}

#[test]
fn a_full_disk_is_an_error_that_spares_the_other_reports() {
    let desk = Desk::new(DOOR, &[]);
    desk.online("run --simulate --json /dev/full --junit r.xml").is(2, "cannot write /dev/full");
    assert!(desk.read("r.xml").ends_with("</testsuites>\n"));
}
