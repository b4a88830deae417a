//! A model as a picture: one node per location, and one arrow per transition and source.

use xrpt_model::data::{Fields, Written};
use xrpt_model::{Definition, Expr, LocationId, TransitionId, printable};

/// For Graphviz.
pub fn draw_dot(model: &Definition) -> String {
    // Graphviz expands both backslash escapes and HTML entities in a quoted label.
    let escaped = |text: &str| printable(text, false).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;");
    let mut out = format!("digraph \"{}\" {{\n", escaped(&model.name));
    out += "    node [shape=box, style=rounded];\n    __start0 [label=\"\", shape=point];\n";
    for (id, name) in LocationId::enumerate(&model.locations) {
        out += &format!("    s{id} [label=\"{}\"];\n", escaped(name));
    }
    out += &format!("    __start0 -> s{};\n", model.initial);
    for (from, to, lines) in arrows(model) {
        let lines: Vec<_> = lines.iter().map(|line| escaped(line)).collect();
        out += &format!("    s{from} -> s{to} [label=\"{}\"];\n", lines.join("\\n"));
    }
    out + "}\n"
}

/// A Mermaid flowchart.
pub fn draw_mermaid(model: &Definition) -> String {
    let mut out = String::from("flowchart TD\n    start((\" \"))\n");
    for (id, name) in LocationId::enumerate(&model.locations) {
        out += &format!("    s{id}(\"{}\")\n", for_mermaid(name));
    }
    out += &format!("    start --> s{}\n", model.initial);
    for (from, to, lines) in arrows(model) {
        let lines: Vec<_> = lines.iter().map(|line| for_mermaid(line)).collect();
        out += &format!("    s{from} -->|\"{}\"| s{to}\n", lines.join("<br>"));
    }
    out
}

/// A label passes through Mermaid's own syntax, Markdown and HTML. What any of them could read becomes an entity.
fn for_mermaid(text: &str) -> String {
    let text = printable(text, false);
    // Where a Markdown list could be marked, and whether an underscore would be inside a word.
    let list_mark = text.find(|c: char| !c.is_ascii_digit() && c != ' ');
    let (mut out, mut in_word) = (String::new(), false);
    for (at, c) in text.char_indices() {
        let plain = match c {
            '_' => in_word,
            '.' | ')' | '+' | '-' => Some(at) != list_mark,
            ']' => at + 1 == text.len(),
            // Mermaid takes any line with `direction` before a space and `LR` or the like for that statement.
            ' ' => !text[..at].to_ascii_lowercase().ends_with("direction"),
            _ => c.is_alphanumeric() || " ,=/?'([!|".contains(c),
        };
        in_word = c.is_alphanumeric() || (c == '_' && in_word);
        out += &if plain { c.into() } else { format!("#{};", c as u32) };
    }
    out
}

fn arrows(model: &Definition) -> impl Iterator<Item = (LocationId, LocationId, Vec<String>)> {
    TransitionId::enumerate(&model.transitions).flat_map(move |(id, transition)| {
        let lines = caption(model, id);
        transition.from.iter().map(move |&from| (from, transition.target(from), lines.clone()))
    })
}

fn caption(model: &Definition, id: TransitionId) -> Vec<String> {
    let (transition, printer) = (&model.transitions[id], model.printer(Some(id)));
    let text = |expr: &Expr| (*expr != Expr::TRUE).then(|| printer.print(expr));
    let values = model.output_parameters(id).iter().zip(&transition.values);
    let of_scalars = || Written {
        guard: text(&transition.guard),
        expect: text(&transition.expect),
        values: values.filter_map(|(own, value)| Some((own.name.clone(), printer.print(value.as_ref()?)))).collect(),
        update: transition
            .update
            .iter()
            .map(|(own, value)| (model.variables[*own].name.clone(), printer.print(value)))
            .collect(),
        ..Written::default()
    };
    let written = transition.written.clone().unwrap_or_else(|| of_scalars().into());
    let message = |name: &str, fields: &Fields, values: &[(String, String)]| {
        let parameters = fields.list().iter().map(|field| match values.iter().find(|value| value.0 == field.name) {
            Some((name, value)) => format!("{name} = {value}"),
            None => field.name.clone(),
        });
        let parameters = parameters.collect::<Vec<_>>().join(", ");
        if parameters.is_empty() { name.into() } else { format!("{name}({parameters})") }
    };
    let input = &model.inputs[transition.input];
    let name = if model.is_own_move(transition) { "(by itself)" } else { &input.name };
    let mut exchange: String = message(name, &model.input_fields(transition.input), &[]);
    if let Some(output) = transition.output {
        exchange += &format!(
            " / {}",
            message(&model.outputs[output].name, &model.output_fields(Some(output)), &written.values)
        );
    }
    // An imported transition is named after its input, which the next line shows anyway.
    let made_up = transition.name == input.name || transition.name.contains(&format!(":{}", input.name));
    let mut lines = Vec::from_iter((!made_up).then(|| transition.name.clone()));
    lines.push(exchange);
    lines.extend(written.guard.iter().map(|guard| format!("[{guard}]")));
    lines.extend(written.expect.iter().map(|expect| format!("expect [{expect}]")));
    lines.extend(written.due.iter().map(|due| format!("due [{due}]")));
    lines.extend(written.update.iter().map(|(path, value)| format!("{path} = {value}")));
    lines.extend((transition.weight != 1.0).then(|| format!("weight {}", transition.weight)));
    lines
}
