//! Converted models and pictures. `import` checks on every sample that converting keeps the model.

use xrpt_formats::{Files, draw_dot, draw_mermaid, load};
use xrpt_source::{Source, render};

use crate::graphwalker::loops;
use crate::{DATA, GRAPHML, NATIVE, TOML, as_json, converted, fixtures, import};

#[test]
fn converted_toml_is_laid_out_for_editing() {
    let models = [Source::new("model.json", NATIVE)];
    let (toml, warnings) = Files { models: &models, goals: &[], reading: &Default::default() }.convert().unwrap();
    for part in [
        "#:schema ../../../../schema/model.schema.json\nname = \"Café\"\ninitial = \"idle\"\n\n[constants]\nMAX = 3\n",
        "\"größe\" = { type = \"0..MAX\", init = 0, assumed = true }\n",
        "\n[transitions.stop]\nfrom = \"busy\"\ninput = \"Stop\"\n\n[goals.loose]\n",
        "\n[goals.named.traps]\nfirst = { transition = \"take.coins\", when = \"after()\" }\n",
    ] {
        assert!(toml.contains(part), "{toml}");
    }
    assert!(warnings.is_empty());
}

#[test]
fn converting_keeps_every_section_of_a_model_with_data() {
    for (name, text) in fixtures() {
        let json = as_json(&text).to_string();
        assert_eq!(import(&json).model, import(&text).model, "{name}");
        assert_eq!(as_json(&converted(&json).unwrap()), as_json(&text), "{name}");
    }
    import(DATA);
    let toml = converted(DATA).unwrap();
    for part in [
        "\n[types]\nHue = [\"red\", \"grün\"]\n",
        "\nlast = { type = \"Parcel\", init = { size = { h = \"ROOM\" } } }\n",
        "\n\"has(at, n)\" = \"at in stock && stock[at] > n\"\nnone = []\n",
        "\"stock[at]\" = \"stock[at] - 1\", last = { size = { w = 2 } }, \"last.id\" = \"p.id\" }\n",
    ] {
        assert!(toml.contains(part), "{toml}");
    }
}

#[test]
fn a_null_that_toml_cannot_write_is_refused() {
    for variable in [r#""list<token, 2>", "init": [null]"#, r#""map<Hue, token>", "init": {"red": null}"#] {
        let error =
            converted(&DATA.replace(r#"{ "type": "0..9" }"#, &format!("{{\"type\": {variable}}}"))).unwrap_err();
        assert!(error.contains("TOML cannot write a collection that starts with a null"), "{error}");
    }
}

#[test]
fn pictures_show_data_as_it_was_written() {
    let model = import(DATA).model;
    let put = [
        "put",
        "Put(p, at) / Held(hues = add(seen, p.hue))",
        "[!full &amp;&amp; has(at, 0)]",
        "queue = queue + [p]",
        "stock[at] = stock[at] - 1",
        "last.size.w = 2",
        "last.id = p.id",
    ];
    let dot = draw_dot(&model);
    assert!(dot.contains(&format!("s0 -> s0 [label=\"{}\"];", put.join("\\n"))), "{dot}");
    let mermaid = draw_mermaid(&model);
    assert!(mermaid.contains("\"clear<br>Clear(why) / Held(hues = [#93;)<br>queue = []<br>seen = none\""), "{mermaid}");
}

#[test]
fn toml_keeps_its_comments_or_says_that_it_cannot() {
    let models = [Source::new("model.toml", &format!("# mine\n{TOML}"))];
    let files = Files { models: &models, goals: &[], reading: &Default::default() };
    assert_eq!(files.convert().unwrap().0, models[0].text());

    let model = import(TOML).model;
    let goals = [Source::new("more.toml", &format!("goals.more.path = ['{}']", model.transitions[0].name))];
    let start = model.locations.last().unwrap();
    let (toml, warnings) = Files {
        goals: &goals,
        reading: &xrpt_formats::Reading { start: Some(start.clone()), ..Default::default() },
        ..files
    }
    .convert()
    .unwrap();
    let merged = load(&Source::new("merged.toml", &toml), &[]).unwrap();
    assert_eq!(merged.goals.last().unwrap().goal.name, "more");
    assert_eq!(merged.model.locations[merged.model.initial], *start);
    assert!(render(&warnings, false).contains("comments are not carried over"));
}

#[test]
fn converting_graphwalker_files_warns_of_the_authors_comments_only() {
    let plain = GRAPHML.replace(" // dark", "").replace("/* flick */", "");
    let with_xml = |comment| plain.replace("<graph id=\"G\">", &format!("<!--{comment}--><graph id=\"G\">"));
    for (text, is_commented) in [
        (plain.clone(), false),
        (with_xml("Created by yEd 3.23.2"), false),
        (with_xml(" mine "), true),
        (plain.replace("v_Off", "v_Off // dark"), true),
        (plain.replace("e_Off", "e_Off /* flick */"), true),
        (loops("s = 'a//b'", &[("", "")]), false),
        (loops("x = 0", &[("x < 2 /* few */", "x++")]), true),
    ] {
        let models = [Source::new("model", &text)];
        let (_, warnings) = Files { models: &models, goals: &[], reading: &Default::default() }.convert().unwrap();
        assert_eq!(render(&warnings, false).contains("comments are not carried over"), is_commented, "{text}");
    }
}

#[test]
fn pictures_show_behaviour_and_keep_labels_as_text() {
    let model = import(&NATIVE.replace("busy", r#"<b>\"]; x & #1; \\N `y`"#)).model;
    let dot = draw_dot(&model);
    assert!(dot.contains(r#"s1 [label="<b>\"]; x &amp; #1; \\N `y`"];"#), "{dot}");
    assert!(dot.contains(
        r#"s0 -> s1 [label="take.coins\npay €(coins) / Got \"it\"(total = größe + coins, spare)\n[hue != 'grün']"#
    ));
    assert!(dot.contains(r#"\nlit = true\nweight 0.25"];"#) && dot.matches(" -> ").count() == 4, "{dot}");
    let mermaid = draw_mermaid(&model);
    assert!(mermaid.contains(r##"s1("#60;b#62;#34;#93;#59; x #38; #35;1#59; #92;N #96;y#96;")"##), "{mermaid}");
    let marked = draw_mermaid(&import(&NATIVE.replace("busy", "1. _a_b_ [c](d)")).model);
    assert!(marked.contains(r#"s1("1#46; #95;a_b_ [c#93;(d)")"#), "{marked}");
    assert!(mermaid.contains("s1 -->|\"stop<br>Stop\"| s1"), "{mermaid}");
}
