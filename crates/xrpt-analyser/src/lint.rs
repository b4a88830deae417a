//! Warnings about a valid model: what can never happen, and where the SUT has a choice.

use xrpt_artifact::TrapAnalysis;
use xrpt_formats::Loaded;
use xrpt_limits::Limits;
use xrpt_model::{Expr, Goal, Scope, Slot, SlotTypes, State, Stimulus, TransitionId, TrapId, Value};
use xrpt_solver::Stepper;
use xrpt_source::Diagnostic;

use crate::adaptive::hazards::{Hazard, hazards};
use crate::adaptive::{self, relaxation};
use crate::analysis;
use crate::analysis::rivals::{Pair, rivals, twins};
use crate::context::Context;
use crate::goals::{deadlock, describe_cycle};
use crate::smt::{self, Encoder, Prover, Verdict};
use crate::{AnalysisError, parallel};

/// Variables and input parameters.
type Witness = [Vec<Value>; 2];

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
        [types.variables.iter().map(|variable| variable.init).collect(), lows(types.input)]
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
                let values =
                    || Some([read(Slot::Variable, types.variables.len())?, read(Slot::Input, types.input.len())?]);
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
    let (model, goal) = (&loaded.model, Goal::transitions(&loaded.model));
    let mut found = if model.is_timed() {
        relaxation::proofs(model, &goal, context)
    } else {
        analysis::proofs(model, goal.clone(), context)
    };
    // A transition is hidden if it is silent or has a twin, and with time any can be pre-empted.
    let twins = twins(&lint.stepper);
    let is_doubtful = |id: &TransitionId| model.is_timed() || twins.iter().any(|pair| [pair.0, pair.1].contains(id));
    let traps = model.transition_ids().filter(is_doubtful).map(|id| TrapId::new(id.index()));
    let traps: Vec<_> = traps.filter(|&trap| found[trap].is_pursued()).collect();
    let mut hidden = Vec::new();
    for (trap, own) in traps.iter().zip(adaptive::settled(model, &goal, &traps, context)) {
        let id = TransitionId::new(trap.index());
        let twin = twins.iter().find_map(|&(one, other)| (one == id).then_some(other).or((other == id).then_some(one)));
        if own.proof.is_some() {
            found[*trap] = own;
        } else if own.witness.is_none()
            && (twin.is_some() || own.doubt.is_some() || model.is_silent_move(&model.transitions[id]))
        {
            hidden.push(lint.never_told_apart(id, twin, own.doubt));
        }
    }
    Ok([lint.cycles(), lint.hazards(), lint.dead_transitions(found), hidden, lint.rivalries()].concat())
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

    fn hazards(&self) -> Vec<Diagnostic> {
        let warn = |Hazard { stops_time, state, moves }| {
            let (names, state) = (
                Vec::from_iter(moves.iter().map(|&id| self.name(id))).join("`, `"),
                self.loaded.model.show_state(&state),
            );
            let (message, help) = match stops_time {
                true => (
                    format!("the model can stop time: from {state} on, a move is always due (`{names}`)"),
                    "let the move make its own guard false, as by setting its clock to 0, or write `due = false`",
                ),
                false => (
                    format!("the SUT can loop silently for ever, with no time passing: by `{names}`, from {state}"),
                    "let a guard on the loop wait for a clock or an input",
                ),
            };
            self.warning(moves[0], message).with_help(help)
        };
        hazards(&self.stepper).into_iter().map(warn).collect()
    }

    fn never_told_apart(&self, id: TransitionId, twin: Option<TransitionId>, doubt: Option<String>) -> Diagnostic {
        let other = twin.map_or("its not being taken".into(), |twin| format!("`{}`", self.name(twin)));
        let message = match doubt {
            Some(doubt) => format!("`{}` can never be told apart from {other}: {doubt}", self.name(id)),
            None => format!("no test was found that tells `{}` apart from {other}", self.name(id)),
        };
        self.warning(id, message).with_help("no run can cover it; add an input or an output that shows the difference")
    }

    /// Among inputs. The SUT's own moves are always its choice.
    fn rivalries(&self) -> Vec<Diagnostic> {
        let (model, rivals) = (&self.loaded.model, rivals(&self.stepper));
        let pairs = TransitionId::enumerate(&rivals)
            .flat_map(|(own, rivals)| rivals.iter().map(move |rival| (own, rival.transition)));
        let pairs: Vec<_> = pairs
            .filter(|(own, other)| own < other && !model.is_own_move(&model.transitions[*own]))
            .map(|(own, other)| (own, other, Pair::new(model, own, other)))
            .collect();
        let questions = pairs.iter().map(|(_, other, pair)| (pair.both_enabled(&self.stepper, *other), pair.types()));
        let answers = ask(&questions.collect::<Vec<_>>());
        let is_perfect = |of: TransitionId, rival| rivals[of].iter().any(|r| r.transition == rival && r.perfect);
        let mut competing = Vec::new();
        for (&(own, other, _), answer) in pairs.iter().zip(&answers) {
            let (one, two) = (self.name(own), self.name(other));
            let relation = match (is_perfect(own, other), is_perfect(other, own)) {
                (true, true) => format!("`{one}` and `{two}` are perfect rivals, so neither can be forced"),
                (true, false) => format!("`{two}` is a perfect rival of `{one}`, so `{one}` cannot be forced"),
                (false, true) => format!("`{one}` is a perfect rival of `{two}`, so `{two}` cannot be forced"),
                (false, false) => format!("`{one}` and `{two}` are rivals"),
            };
            let example = match answer {
                Satisfiability::Never => continue,
                Satisfiability::Holds(witness) => self.example(own, other, witness),
                Satisfiability::Unknown => None,
            };
            let example = example.unwrap_or_else(|| "Z3 could not rule out that both are enabled".into());
            competing.push(self.warning(other, format!("{relation}: {example}")));
        }
        competing
    }

    /// The witness in words, once the concrete semantics have confirmed it.
    fn example(&self, own: TransitionId, other: TransitionId, [values, input]: &Witness) -> Option<String> {
        let model = &self.loaded.model;
        let transition = &model.transitions[own];
        let location = *transition.from.iter().find(|source| model.transitions[other].from.contains(source))?;
        let (state, stimulus) =
            (State { location, values: values.clone() }, Stimulus { input: transition.input, params: input.clone() });
        let given = format!("given {} at {}", model.show_stimulus(&stimulus), model.show_state(&state));
        let possible: Vec<_> = self.stepper.outcomes(&state, &stimulus).map(|outcome| outcome.transition).collect();
        (possible.contains(&own) && possible.contains(&other)).then(|| format!("{given}, the SUT may take either"))
    }
}
