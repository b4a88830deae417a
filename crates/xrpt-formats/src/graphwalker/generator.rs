//! Says which option stands in for a stop condition, since xrpt runs none of GraphWalker's generators.

use std::collections::HashSet;

use xrpt_source::{Diagnostic, Reader};

use super::diagram::Diagram;

pub(super) fn note_stop_conditions(diagrams: &[Diagram], reader: &mut Reader) {
    let mut noted = HashSet::new();
    for generator in diagrams.iter().filter_map(|diagram| diagram.generator.as_ref()) {
        let mut conditions: Vec<_> = generator.text.split(['(', ')']).map(str::trim).collect();
        conditions.push("");
        for pair in conditions.windows(2) {
            let (written, argument) = (pair[0].rsplit([' ', '&', '|']).next().unwrap_or_default(), pair[1]);
            let instead = match written.to_lowercase().replace('_', "").as_str() {
                "length" => format!("run with `--walk {argument}`, which counts edges only"),
                "timeduration" | "time" => format!("run with `--duration {argument}`"),
                "never" => "run with `--walk STEPS` or `--duration SECONDS`".into(),
                "reachedvertex" | "reachededge" | "reachedsharedstate" => {
                    format!("write a goal with `sequence = [\"{argument}\"]`")
                }
                "requirementcoverage" => "analyse with `--goal requirements`".into(),
                _ => continue,
            };
            if noted.insert(instead.clone()) {
                let note = Diagnostic::note(format!(
                    "the stop condition `{written}` is not used; to test like that, {instead}"
                ));
                reader.report::<()>(note.at(generator.span.clone()));
            }
        }
    }
}
