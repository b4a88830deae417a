//! Every format, through the loader's front door.
#![cfg(test)]

mod arrays;
mod data;
mod dot;
mod fuzz;
mod graphwalker;
mod limits;
mod native;
mod saved;
mod schema;
mod time;
mod walks;
mod writing;

use xrpt_formats::{Files, Loaded, Reading, load};
use xrpt_model::Model;
use xrpt_source::{Data, Node, Source, render};

const NATIVE: &str = include_str!("../samples/everything.json");
const DATA: &str = include_str!("../samples/data.json");
const DOT: &str = include_str!("../samples/door.dot");
const GRAPHWALKER: &str = include_str!("../samples/shop.json");
const GRAPHML: &str = include_str!("../samples/lamp.graphml");
const TOML: &str = include_str!("../../../../fixtures/courier.toml");
const SAMPLES: [&str; 5] = [NATIVE, DOT, GRAPHWALKER, GRAPHML, TOML];

/// Loads files without extensions, and checks that whatever loads also converts to the same model and goals.
fn import_all(texts: &[&str], start: Option<&str>) -> Result<Loaded, String> {
    let models: Vec<_> = texts.iter().map(|text| Source::new("sample", text)).collect();
    let files = Files {
        models: &models,
        goals: &[],
        reading: &Reading { start: start.map(String::from), ..Reading::default() },
    };
    let loaded = files.load().map_err(|errors| render(&errors, false))?;
    let (toml, _) = files.convert().unwrap();
    let again = load(&Source::new("converted.toml", &toml), &[]);
    let again = again.unwrap_or_else(|errors| panic!("{}{toml}", render(&errors, false)));
    assert_eq!(again.model, loaded.model, "{toml}");
    assert!(again.goals.iter().map(|written| &written.goal).eq(loaded.goals.iter().map(|written| &written.goal)));
    Ok(loaded)
}

fn converted(text: &str) -> Result<String, String> {
    let models = [Source::new("sample", text)];
    let result = Files { models: &models, goals: &[], reading: &Reading::default() }.convert();
    result.map(|(toml, _)| toml).map_err(|errors| render(&errors, false))
}

/// The name and text of every model among the fixtures.
fn fixtures() -> Vec<(String, String)> {
    let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures")).unwrap();
    let paths = files.map(|file| file.unwrap().path()).filter(|path| path.extension().is_some_and(|own| own == "toml"));
    let all = Vec::from_iter(paths.map(|path| (path.display().to_string(), std::fs::read_to_string(path).unwrap())));
    assert!(all.iter().any(|(name, _)| name.ends_with("lru.toml")));
    all
}

/// A TOML file's tree in JSON.
fn as_json(toml: &str) -> serde_json::Value {
    fn value(node: &Node) -> serde_json::Value {
        match &node.data {
            Data::Null => ().into(),
            Data::Bool(b) => (*b).into(),
            Data::Int(n) => (*n).into(),
            Data::Float(x) => (*x).into(),
            Data::Text(text) => text.as_str().into(),
            Data::List(items) => items.iter().map(value).collect(),
            Data::Table(entries) => entries.iter().map(|entry| (entry.key.clone(), value(&entry.value))).collect(),
        }
    }
    value(&Node::from_toml(&Source::new("sample.toml", toml)).unwrap())
}

fn import(text: &str) -> Loaded {
    import_all(&[text], None).unwrap_or_else(|errors| panic!("{errors}"))
}

#[track_caller]
fn assert_refused(text: &str, cause: &str) {
    let error = import_all(&[text], None).map(drop).expect_err(cause);
    assert!(error.contains(cause) && error.len() < 3000, "wanted `{cause}` in:\n{error}");
}

#[track_caller]
fn assert_warns(loaded: &Loaded, warning: &str) {
    let warnings = render(&loaded.warnings, false);
    assert!(warnings.contains(warning), "wanted `{warning}` in:\n{warnings}");
}

/// One line per transition: `from -> to: input / output [guard] updates weight`.
fn outline(model: &Model) -> Vec<String> {
    let printer = model.printer(None);
    let line = |t: &xrpt_model::Transition| {
        let from: Vec<_> = t.from.iter().map(|&id| model.locations[id].as_str()).collect();
        let mut line =
            format!("{} -> {}: {}", from.join("|"), model.locations[t.to.unwrap()], model.inputs[t.input].name);
        line.extend(t.output.map(|output| format!(" / {}", model.outputs[output].name)));
        line.extend((t.guard != xrpt_model::Expr::TRUE).then(|| format!(" [{}]", printer.print(&t.guard))));
        line.extend(
            t.update.iter().map(|(id, value)| format!(" {} = {};", model.variables[*id].name, printer.print(value))),
        );
        line.extend((t.weight != 1.0).then(|| format!(" *{}", t.weight)));
        line
    };
    model.transitions.iter().map(line).collect()
}
