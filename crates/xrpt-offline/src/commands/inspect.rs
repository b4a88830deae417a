//! `xrpt-offline inspect`: an artifact in the model's own syntax.

use std::path::PathBuf;

use xrpt_artifact::{Action, Artifact, Cue, FAR, FORMAT_VERSION, Reach, Step};
use xrpt_model::{Expr, LocationId, TransitionId, TrapId, counted};
use xrpt_source::Diagnostic;

use super::summary;
use crate::artifact_file;
use crate::console::{self, Failure};

/// Show an artifact's constraints, distances, partitions and plan
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  xrpt-offline inspect model.xrpt\n  xrpt-offline inspect model.xrpt --trap step1")]
pub(super) struct Args {
    artifact: PathBuf,
    /// Show only this trap
    #[arg(long, value_name = "NAME")]
    trap: Option<String>,
}

impl Args {
    pub(super) fn run(self) -> Result<(), Failure> {
        let artifact = artifact_file::read(&self.artifact)?;
        let mut page = Page { artifact: &artifact, lines: Vec::new() };
        let traps = artifact.goal.traps();
        if let Some(name) = &self.trap {
            let unknown = || {
                Diagnostic::error(format!("there is no trap `{name}`"))
                    .suggesting(name, traps.iter().map(|t| t.name.as_str()))
            };
            page.trap(traps.iter().position(|trap| trap.name == *name).map(TrapId::new).ok_or_else(unknown)?);
        } else {
            page.overview();
            artifact.goal.reported().for_each(|trap| page.trap(trap));
            page.plan();
        }
        console::print(page.lines)
    }
}

struct Page<'a> {
    artifact: &'a Artifact,
    lines: Vec<String>,
}

fn listed<T: AsRef<str>>(items: impl Iterator<Item = T>) -> String {
    let items: Vec<_> = items.map(|item| item.as_ref().to_owned()).collect();
    if items.is_empty() { "none".into() } else { items.join(", ") }
}

impl Page<'_> {
    fn heading(&mut self, title: String) {
        self.lines.extend([String::new(), title]);
    }

    fn overview(&mut self) {
        let Artifact { settings, shard, model, goal, analysis, .. } = self.artifact;
        let sizes = [
            (model.locations.len(), "location"),
            (model.transitions.len(), "transition"),
            (model.declared_variables().len(), "variable"),
        ];
        self.lines.push(format!(
            "model {}: {}",
            model.name,
            listed(sizes.iter().map(|(count, noun)| counted(*count, noun)))
        ));
        self.lines.push(format!("goal {}: {}", goal.name, counted(goal.reported().count(), "trap")));
        self.lines
            .push(format!("analysed by {}; this program reads formats up to {FORMAT_VERSION}", settings.analyser));
        self.lines.extend(shard.map(|shard| format!("shard {shard}: merge it with the others before a run")));
        for (sign, open) in [('+', true), ('-', false)] {
            let traps = goal.reported().filter(|&trap| analysis.traps[trap].open == open);
            self.lines.push(format!("Tr{sign} = {}", listed(traps.map(|trap| &goal.traps()[trap].name))));
        }

        self.heading("Rivals".into());
        for (transition, rivals) in
            model.transitions.iter().zip(&analysis.rivals).filter(|(_, rivals)| !rivals.is_empty())
        {
            let names = rivals.iter().map(|r| {
                format!("{}{}", model.transitions[r.transition].name, if r.perfect { " (perfect)" } else { "" })
            });
            self.lines.push(format!("  {}: {}", transition.name, listed(names)));
        }

        self.heading(format!("Dist, to {}", listed(model.locations.iter())));
        for (from, name) in LocationId::enumerate(&model.locations) {
            let row = model.location_ids().map(|to| analysis.distances.between(from, to));
            let row: Vec<_> =
                row.map(|distance| if distance == FAR { "-".into() } else { distance.to_string() }).collect();
            self.lines.push(format!("  from {name}: {}", row.join(" ")));
        }
    }

    fn print(&self, expr: &Expr, transition: Option<TransitionId>) -> String {
        self.artifact.model.printer(transition).with_traps(self.artifact.goal.traps()).print(expr)
    }

    fn trap(&mut self, id: TrapId) {
        let Artifact { model, goal, analysis, .. } = self.artifact;
        let trap = &goal.traps()[id];
        let found = &analysis.traps[id];
        let proof = found.proof.iter().map(|proof| format!("; unreachable: {proof}"));
        let result: String = proof.chain(found.doubt.iter().map(|doubt| format!("; undecided: {doubt}"))).collect();
        self.heading(format!("Trap {}: {}{result}", trap.name, summary::depth(self.artifact, id)));
        for (number, test) in self.artifact.plans.mutant_tests.iter().enumerate() {
            let kill = test.kills.iter().find(|(killed, _)| *killed == id);
            self.lines.extend(kill.map(|(_, step)| format!("  killed by step {step} of test {}", number + 1)));
        }
        if let Some(witness) = &found.witness {
            let words = |cue: &Cue| match &cue.action {
                Action::Send(stimulus) => model.show_stimulus(stimulus),
                Action::Wait(length) => format!("wait {}", xrpt_model::duration(*length)),
                Action::Reset => "reset".into(),
            };
            self.lines.push(format!("  one test: {}", listed(witness.iter().map(words))));
        }
        for trigger in &trap.triggers {
            let from = trigger.from.map(|from| format!(" from {}", model.locations[from])).unwrap_or_default();
            let when = self.print(&trigger.when, Some(trigger.transition));
            self.lines.push(format!("  covered by {}{from} when {when}", model.transitions[trigger.transition].name));
        }
        if let Some(reach) = analysis.reach(id) {
            model.location_ids().for_each(|location| self.location(reach, location));
        }
    }

    fn location(&mut self, reach: &Reach, location: LocationId) {
        let Artifact { model, analysis, .. } = self.artifact;
        let near = reach.neighbourhood(location, &analysis.distances);
        self.lines.push(format!(
            "  at {}, with L^C = {}",
            model.locations[location],
            listed(near.iter().map(|&l| &model.locations[l]))
        ));
        for layer in reach.layers_at(location) {
            self.lines.push(format!("    C* of length {}: {}", layer.length, self.print(&layer.constraint, None)));
        }
        if reach.layers_at(location).is_empty() {
            self.lines.push("    C*: false".into());
        }
        for &id in model.leaving(location) {
            let name = &model.transitions[id].name;
            let guardings: Vec<_> =
                reach.guardings_at(location).iter().filter(|guarding| guarding.transition == id).collect();
            for guarding in &guardings {
                self.lines.push(format!(
                    "    Cg of {name}, length {}: {}",
                    guarding.length,
                    self.print(&guarding.constraint, Some(id))
                ));
            }
            if guardings.is_empty() {
                self.lines.push(format!("    Cg of {name}: false"));
            }
        }
    }

    fn plan(&mut self) {
        let model = &self.artifact.model;
        self.heading(format!("Test, {}", summary::plan(self.artifact)));
        let plans = &self.artifact.plans;
        let tests = plans.mutant_tests.iter().map(|test| test.steps.iter().cloned().map(Step::Take).collect());
        let parts: Vec<Vec<_>> = tests.chain([plans.usual.route.clone()]).filter(|part| !part.is_empty()).collect();
        for run in parts.join(&Step::Reset).chunk_by(|a, b| a == b) {
            let times = if run.len() > 1 { format!(", {} times", run.len()) } else { String::new() };
            self.lines.push(match &run[0] {
                Step::Reset => "  reset".into(),
                Step::Take(taken) => {
                    format!(
                        "  {} for {}{times}",
                        model.show_stimulus(&taken.stimulus(model)),
                        model.transitions[taken.transition].name
                    )
                }
            });
        }
    }
}
