//! Every format, through the loader's front door.
#![cfg(test)]

mod data;
mod dot;
mod fuzz;
mod graphwalker;
mod limits;
mod native;
mod saved;
mod schema;
mod walks;
mod writing;

use xrpt_formats::{Files, Loaded, Reading, load};
use xrpt_model::Model;
use xrpt_source::{Source, render};

const NATIVE: &str = include_str!("../samples/everything.json");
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
