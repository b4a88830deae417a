use std::path::Path;

use xrpt_source::{Source, render};

use crate::rig::{Rig, load};
use crate::{Message, Value};

const MODEL: &str = r#"
name = "lamp"
initial = "here"
inputs.Set = { level = "0..255", mode = ["on", "online", "a;b"], offset = "-9..9" }
outputs.Got = { level = "0..255", mode = ["on", "online"] }
transitions.set = { from = "here", input = "Set", output = "Got" }
"#;
const SET: &str = "inputs.Set = 'set {level} {offset} {mode}'\nwords.'a;b' = 'both'\n";
const GOT: &str = "outputs.Got = 'got {level} {mode}'\n";

fn rig(text: &str) -> Result<Rig, String> {
    let (model, _) = xrpt_testkit::load(MODEL, "transitions");
    load(&Source::new("rig.toml", text), Path::new("/"), &model)
        .map(|(rig, _)| rig)
        .map_err(|errors| render(&errors, false))
}

#[test]
fn templates_spell_values() {
    let rig = rig(&format!(
        "{GOT}inputs.Set = '{{{{{{level:hex}}}}}} {{ offset }} {{mode}} {{level:length}}'\nwords.'a;b' = 'A B'"
    ));
    let input = Message::new("Set").with("level", Value::Int(11)).with("offset", Value::Int(-3));
    let input = input.with("mode", Value::Member("a;b".into()));
    assert_eq!(rig.unwrap().inputs["Set"][0].fill(&input, "\n").unwrap(), "{b} -3 A B xxxxxxxxxxx");
}

#[test]
fn patterns_capture_values_and_match_whole_lines() {
    let read = |form: &str, line: &str| {
        let rig = rig(&format!("{SET}outputs.Got = {form}")).unwrap();
        let form = &rig.forms[0];
        if form.lines[0].matches(line) { form.read(&[line.into()]).unwrap().to_string() } else { String::new() }
    };
    assert_eq!(read("'{mode}{_} ({level:hex})'", "online now (fF)"), "Got(mode = 'online', level = 255)");
    assert_eq!(read("'a.c {level} {mode}'", "abc 1 on"), "");
    assert_eq!(read("'{level} {mode}'", "1 on and more"), "");
    assert_eq!(read("'{level} {level} {mode}'", "1 2 on"), "Got(level = 1, level = 2, mode = 'on')");
    assert_eq!(read(r"{ regex = 'x|L=(?<level>\d+)', values.mode = 'on' }", "L=07"), "Got(mode = 'on', level = 7)");
    assert_eq!(read(r"{ regex = 'x|L=(?<level>\d+)', values.mode = 'on' }", "xy"), "");
}

#[test]
fn mistakes_are_named() {
    let whole = |extra: &str| format!("{extra}\n{SET}{GOT}");
    for (text, expected) in [
        (format!("{GOT}inputs.Set = '{{level}} {{offset}} {{mode}}'"), "\"a;b\" of `mode` could break out"),
        (format!("{GOT}inputs.Set = 'x'\nwords.on = \"a\\r\\nQUIT\""), "a word cannot hold a line ending"),
        (format!("{GOT}inputs.Set = '{{levl}}'"), "did you mean `level`?"),
        (format!("{GOT}inputs.Set = '{{offset:hex}}'"), "`hex` does not suit `offset`"),
        (format!("{GOT}inputs.Set = '{{\"a\": 1}}'"), "write `{{` for the brace itself"),
        (format!("{GOT}inputs.Set = \"a\\nb\""), "write several lines as a list"),
        (format!("{SET}outputs.Got = '{{level}}'"), "nothing gives the parameter `mode` its value"),
        (format!("{SET}outputs.Got = []"), "expected at least one line"),
        (format!("{SET}outputs.Got.regex = 'a)(b'"), "invalid pattern"),
        (format!("{SET}outputs.Got = {{ match = '{{mode}}', values.level = true }}"), "a value of type 0..255"),
        (SET.into(), "[outputs] lacks `Got`"),
        (whole("words.on = 'online'"), "`on` and `online` are both spelled `online`"),
        (whole("command = 'sut --fast'"), "a command is a list of words"),
        (whole("tcp = 'a:1'\nserial = 'b'"), "cannot both say where the SUT is"),
        (whole(r"line_ending = '\r\n'"), "write it in double quotes"),
        (whole("Timeout = 1"), "Upper and lower case differ"),
        (whole("silence = -1"), "above 0"),
        (whole("prompt = “>”"), "curly quotes"),
    ] {
        let errors = rig(&text).err().unwrap_or_default();
        assert!(errors.contains(expected), "{text}\n{errors}");
    }
}
