//! Warnings about a valid model: what can never happen, and where the SUT has a choice.

use xrpt_artifact::TrapAnalysis;
use xrpt_formats::Loaded;
use xrpt_limits::Limits;
use xrpt_model::{Cmp, Expr, Goal, Reply, Scope, Slot, SlotTypes, State, Stimulus, TransitionId, TrapId, Value};
use xrpt_solver::Stepper;
use xrpt_source::Diagnostic;

use crate::analysis;
use crate::analysis::rivals::{Pair, rivals};
use crate::context::Context;
use crate::goals::{deadlock, describe_cycle};
use crate::smt::{self, Encoder, Prover, Verdict};
use crate::{AnalysisError, parallel};

/// Variables, input parameters and output parameters.
type Witness = [Vec<Value>; 3];

enum Satisfiability {
    Holds(Witness),
    Never,
    Unknown,
}

/// Asks Z3 whether each condition can hold. One that reads nothing needs no solver.
fn ask(questions: &[(Expr, SlotTypes)]) -> Vec<Satisfiability> {
    let least = |types: &SlotTypes| {
        let lows =
            |parameters: &[xrpt_model::Parameter]| parameters.iter().map(|parameter| parameter.ty.bounds().0).collect();
        [types.variables.iter().map(|variable| variable.init).collect(), lows(types.input), lows(types.output)]
    };
    let plain = |(condition, types): &(Expr, SlotTypes)| {
        let holds = || condition.holds(&Scope::new(&[], &[], &[]));
        (!condition.reads(|_| true))
            .then(|| if holds() { Satisfiability::Holds(least(types)) } else { Satisfiability::Never })
    };
    let solve = |batch: &[(Expr, SlotTypes)]| {
        let (prover, encoder) = (Prover::new(), Encoder::new(""));
        let answer = |(condition, types): &(Expr, SlotTypes)| match prover.check(&[encoder.typed(condition, *types)]) {
            Verdict::Satisfied(solution) => {
                let read = |kind, count| encoder.values(&solution, kind, count, *types);
                let values = || {
                    Some([
                        read(Slot::Variable, types.variables.len())?,
                        read(Slot::Input, types.input.len())?,
                        read(Slot::Output, types.output.len())?,
                    ])
                };
                values().map_or(Satisfiability::Unknown, Satisfiability::Holds)
            }
            Verdict::Refuted => Satisfiability::Never,
            Verdict::Unknown => Satisfiability::Unknown,
        };
        batch.iter().map(|question| plain(question).unwrap_or_else(|| answer(question))).collect()
    };
    let answer_all = |batch: &[_]| {
        batch.iter().map(plain).collect::<Option<Vec<_>>>().unwrap_or_else(|| smt::session(|| solve(batch)))
    };
    parallel::map(questions.chunks(Limits::QUESTIONS_PER_SESSION), answer_all).into_iter().flatten().collect()
}

/// The gravest kinds first.
pub(crate) fn warnings(loaded: &Loaded, context: Context) -> Result<Vec<Diagnostic>, AnalysisError> {
    let deadlocks: Vec<_> = loaded.goals.iter().filter_map(deadlock).collect();
    if !deadlocks.is_empty() {
        return Err(AnalysisError::Refused(deadlocks));
    }
    let lint = Lint { loaded, stepper: Stepper::new(&loaded.model) };
    let (ambiguous, competing) = lint.rivalries();
    let dead = lint.dead_transitions(analysis::proofs(&loaded.model, Goal::transitions(&loaded.model), context));
    Ok([lint.cycles(), dead, ambiguous, competing].concat())
}

struct Lint<'a> {
    loaded: &'a Loaded,
    stepper: Stepper<'a>,
}

impl Lint<'_> {
    fn name(&self, transition: TransitionId) -> &str {
        &self.loaded.model.transitions[transition].name
    }

    fn warning(&self, transition: TransitionId, message: String) -> Diagnostic {
        Diagnostic::warning(message).at(self.loaded.origins[transition].guard.clone())
    }

    fn cycles(&self) -> Vec<Diagnostic> {
        let blocked = self.loaded.goals.iter().filter_map(|written| {
            let (goal, attainable) = (&written.goal, written.goal.attainable(|_| false));
            let cycle = TrapId::range(attainable.len())
                .filter(|&trap| !attainable[trap])
                .find_map(|trap| goal.blocking_cycle(trap, &attainable))?;
            let message =
                format!("the goal `{}` can never be met, because of {}", goal.name, describe_cycle(goal, &cycle));
            Some(Diagnostic::warning(message).at(written.span.clone()))
        });
        blocked.collect()
    }

    fn dead_transitions(&self, found: Vec<TrapAnalysis>) -> Vec<Diagnostic> {
        let model = &self.loaded.model;
        let conditions = |id: TransitionId| {
            [&model.transitions[id].guard, self.stepper.enabling(id)].map(|c| (c.clone(), model.slot_types(Some(id))))
        };
        let answers = ask(&model.transition_ids().flat_map(conditions).collect::<Vec<_>>());
        let verdicts = TransitionId::enumerate(answers.chunks(2).zip(found));
        let warn = |(id, (answers, found)): (TransitionId, (&[Satisfiability], TrapAnalysis))| {
            let message = match (answers, found.proof) {
                _ if let Some(doubt) = found.doubt => format!("`{}` may be unreachable: {doubt}", self.name(id)),
                ([Satisfiability::Never, _], _) => format!("the guard of `{}` can never hold", self.name(id)),
                ([_, Satisfiability::Never], _) => {
                    format!(
                        "`{}` can never be taken: wherever its guard holds, `expect` fails or a value leaves its type",
                        self.name(id)
                    )
                }
                (_, Some(proof)) => format!("`{}` is unreachable: {proof}", self.name(id)),
                ([_, Satisfiability::Unknown], _) => {
                    format!("Z3 could not decide whether the guard of `{}` can hold", self.name(id))
                }
                _ => return None,
            };
            Some(self.warning(id, message))
        };
        verdicts.filter_map(warn).collect()
    }

    /// The pairs that a reply cannot tell apart, and the other rivals.
    fn rivalries(&self) -> (Vec<Diagnostic>, Vec<Diagnostic>) {
        let (model, rivals) = (&self.loaded.model, rivals(&self.stepper));
        let pairs = TransitionId::enumerate(&rivals)
            .flat_map(|(own, rivals)| rivals.iter().map(move |rival| (own, rival.transition)));
        let pairs: Vec<_> = pairs
            .filter(|(own, other)| own < other)
            .map(|(own, other)| (own, other, Pair::new(model, own, other)))
            .collect();
        let questions = pairs.iter().flat_map(|&(own, other, ref pair)| {
            let (both, same) =
                (pair.both_enabled(&self.stepper, other), model.with_rising_keys(self.same_reply(own, other)));
            [(both, pair.types()), (same, model.slot_types(Some(own)))]
        });
        let answers = ask(&questions.collect::<Vec<_>>());
        let is_perfect = |of: TransitionId, rival| rivals[of].iter().any(|r| r.transition == rival && r.perfect);
        let (mut ambiguous, mut competing) = (Vec::new(), Vec::new());
        for (&(own, other, _), answers) in pairs.iter().zip(answers.chunks(2)) {
            let (one, two) = (self.name(own), self.name(other));
            if let Satisfiability::Holds(witness) = &answers[1]
                && let Some(example) = self.example(own, other, witness, true)
            {
                let warning = self
                    .warning(other, format!("the output cannot tell the rivals `{one}` and `{two}` apart: {example}"));
                ambiguous.push(
                    warning.with_help(
                        "a run stops with exit code 2 if this happens; give them different outputs or guards",
                    ),
                );
                continue;
            }
            let relation = match (is_perfect(own, other), is_perfect(other, own)) {
                (true, true) => format!("`{one}` and `{two}` are perfect rivals, so neither can be forced"),
                (true, false) => format!("`{two}` is a perfect rival of `{one}`, so `{one}` cannot be forced"),
                (false, true) => format!("`{one}` is a perfect rival of `{two}`, so `{two}` cannot be forced"),
                (false, false) => format!("`{one}` and `{two}` are rivals"),
            };
            let example = match &answers[0] {
                Satisfiability::Never => continue,
                Satisfiability::Holds(witness) => self.example(own, other, witness, false),
                Satisfiability::Unknown => None,
            };
            let example = example.unwrap_or_else(|| "Z3 could not rule out that both are enabled".into());
            competing.push(self.warning(other, format!("{relation}: {example}")));
        }
        (ambiguous, competing)
    }

    fn same_reply(&self, own: TransitionId, other: TransitionId) -> Expr {
        let [one, two] = [own, other].map(|id| &self.loaded.model.transitions[id]);
        if one.output != two.output {
            return Expr::FALSE;
        }
        let fixed = [one, two].into_iter().flat_map(|transition| transition.values.iter().enumerate());
        let carried = fixed
            .filter_map(|(index, value)| Some(Expr::compare(Cmp::Eq, Expr::Slot(Slot::Output(index)), value.clone()?)));
        Expr::all(carried.chain([own, other].map(|id| self.stepper.enabling(id).clone())))
    }

    /// The witness in words, once the concrete semantics have confirmed it.
    fn example(
        &self,
        own: TransitionId,
        other: TransitionId,
        [values, input, output]: &Witness,
        same_reply: bool,
    ) -> Option<String> {
        let model = &self.loaded.model;
        let transition = &model.transitions[own];
        let location = *transition.from.iter().find(|source| model.transitions[other].from.contains(source))?;
        let (state, stimulus) =
            (State { location, values: values.clone() }, Stimulus { input: transition.input, params: input.clone() });
        let given = format!("given {} at {}", model.show_stimulus(&stimulus), model.show_state(&state));
        let reply = Reply { output: transition.output, params: output.clone() };
        let possible: Vec<_> = match same_reply {
            true => model.explain(&state, &stimulus, &reply).into_iter().map(|(id, _)| id).collect(),
            false => self.stepper.outcomes(&state, &stimulus).map(|outcome| outcome.transition).collect(),
        };
        let outcome = if same_reply {
            format!("both answer {}", model.show_reply(&reply))
        } else {
            "the SUT may take either".into()
        };
        (possible.contains(&own) && possible.contains(&other)).then(|| format!("{given}, {outcome}"))
    }
}
