//! Files as editors and operating systems save them.

use xrpt_formats::load;
use xrpt_source::{Source, render};

use crate::{GRAPHML, NATIVE, SAMPLES, TOML, assert_refused, assert_warns, import};

fn windows_1252(text: &str) -> Vec<u8> {
    text.chars().map(|c| if c == '€' { 0x80 } else { u8::try_from(c).unwrap() }).collect()
}

fn savings(text: &str) -> Vec<Vec<u8>> {
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let marked = format!("\u{feff}{text}");
    vec![
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        utf16(text, u16::to_be_bytes),
        windows_1252(text),
        marked.into(),
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        format!("\n \t{}\n\n", text.replace('\n', " \t\n")).into(),
    ]
}

#[test]
fn every_format_loads_alike_however_it_is_saved_or_named() {
    for text in SAMPLES {
        let expected = import(text).model;
        for (bytes, extension) in savings(text).iter().zip(["TOML", "JSON", "DOT", "GraphML", "txt"].iter().cycle()) {
            let source = Source::decode(format!("my models/sample.{extension}"), bytes).unwrap();
            assert_eq!(load(&source, &[]).unwrap_or_else(|e| panic!("{}", render(&e, false))).model, expected);
        }
    }
}

#[test]
fn goal_files_do_too() {
    for text in ["[goals.\"été\"]\npath = [\"stop\"]\n", "// mine\n{\"goals\": {\"été\": {\"path\": [\"stop\"]}}}"]
    {
        for bytes in savings(text) {
            let loaded = load(&Source::new("model", NATIVE), &[Source::decode("GOALS.TXT", &bytes).unwrap()]).unwrap();
            assert_eq!(loaded.goals.last().unwrap().goal.name, "été");
        }
    }
}

#[test]
fn a_guessed_encoding_is_mentioned_and_a_declared_one_is_used() {
    let loaded = load(&Source::decode("model", &windows_1252(NATIVE)).unwrap(), &[]).unwrap();
    assert_warns(&loaded, "read as Windows-1252");
    let errors = load(&Source::decode("model", b"name = \"\x95\x5c\"").unwrap(), &[]).unwrap_err();
    assert!(render(&errors, false).contains("read as Windows-1252"));
    let cyrillic = windows_1252(&GRAPHML.replace("UTF-8", "windows-1251"));
    let loaded = load(&Source::decode("model", &cyrillic).unwrap(), &[]).unwrap();
    assert!(loaded.model.locations.contains(&"v_Glьht".into()) && loaded.warnings.is_empty());
}

#[test]
fn accents_may_be_characters_of_their_own() {
    assert_eq!(import(&NATIVE.replace('ö', "o\u{308}")).model.variables[0].name, "gro\u{308}ße");
    let model = import(&GRAPHML.replace('ü', "u\u{308}").replace("uses", "use\u{301}s")).model;
    assert!(model.locations.contains(&"v_Glu\u{308}ht".into()) && model.variables[0].name == "use\u{301}s");
}

#[test]
fn forbidden_forms_name_their_cause() {
    assert_refused(&TOML.replace("name = \"courier\"", "name = “courier”"), "curly quotes");
    assert_refused(&NATIVE.replace("\"Café\"", "“Café”"), "curly quotes");
    assert_refused(&TOML.replace("name =", "name\u{a0}="), "no-break");
    assert_refused(&TOML.replace("initial =", "Initial ="), "Upper and lower case differ");
    assert_refused(&NATIVE.replace("\"weight\"", "\"guard\""), "given twice");
    assert_refused(&format!("```toml\n{TOML}```"), "Markdown code fence");
    assert_refused(" \n", "is empty");
    let mixed = Source::decode("model", &[NATIVE.as_bytes(), b"// caf\xe9"].concat()).unwrap_err();
    assert!(mixed.message.ends_with(&format!("first on line {}", NATIVE.lines().count() + 1)), "{}", mixed.message);
    assert!(Source::decode("model", b"\x89PNG\r\n\x1a\n\0\0").is_err());
}
