//! Steps tried on what is known, without a SUT.

use xrpt_artifact::{Action, Rehearsed};
use xrpt_model::data::Renaming;
use xrpt_model::{Stimulus, TrapId};
use xrpt_zones::{Knowledge, Observation, Rules};

use super::Outlook;
use super::actions::Moment;
use super::search::{Planned, said};

/// What comes of an input or a wait in virtual time, if the SUT has no choice.
pub fn forced(rules: &Rules, knowledge: &Knowledge, action: Action) -> Option<(Rehearsed, Observation)> {
    let [seen] = Moment::new(rules, knowledge, 0, false).ok()?.outcomes(&action).try_into().ok()?;
    Some((Rehearsed { action, reply: said(&seen), length: seen.end() - knowledge.now }, seen))
}

/// Whether `steps` cover all the wanted `aims`, if each gets a reply with the label that it hopes for. The SUT has picked
/// other values than the plan did.
pub(super) fn still_covers<'p>(
    steps: impl Iterator<Item = &'p Planned>,
    aims: &[TrapId],
    mut renaming: Renaming,
    Outlook { rules, knowledge, wanted, mut was_quiet, .. }: Outlook,
) -> bool {
    let (model, mut open) = (rules.model, Vec::from_iter(aims.iter().copied().filter(|&trap| wanted[trap])));
    let mut knowledge = knowledge.about(rules, aims);
    for step in steps {
        let mut action = step.action.clone();
        if let Action::Send(Stimulus { input, params }) = &mut action {
            let fields = model.input_fields(*input);
            let sent = fields.with_tokens(params, |token| renaming.token(token));
            renaming.learn(&fields, params, &sent);
            *params = sent;
        }
        let label = step.reply.as_ref().map(|reply| reply.output);
        let outcomes =
            Moment::new(rules, &knowledge, 0, was_quiet).map(|own| own.outcomes(&action)).unwrap_or_default();
        let Some(seen) = outcomes.iter().find(|own| said(own).map(|reply| reply.output) == label) else { return false };
        let Ok(fit) = knowledge.after(rules, seen, &|trap| open.contains(&trap)) else { return false };
        if let Some((hoped, reply)) = step.reply.as_ref().zip(said(seen)) {
            renaming.learn(&model.output_fields(reply.output), &hoped.params, &reply.params);
        }
        open.retain(|trap| !fit.covered.contains(trap));
        (knowledge, was_quiet) = (fit.knowledge, seen.is_quiet());
    }
    open.is_empty()
}

#[cfg(test)]
mod tests {
    use xrpt_model::Reply;
    use xrpt_solver::Stepper;
    use xrpt_zones::{Span, Timing};

    use super::*;

    const MODEL: &str = "name = 'm'\nvariables = { n = { type = '0..9999' }, key = { type = 'token' } }
        inputs = { Draw = {}, Open = {}, Use = { k = 'token' }, Show = { m = '0..9999' } }
        outputs = { Ticket = { t = '1..9999' }, Key = { new = 'token' }, Yes = {}, No = {} }\n[transitions]
        draw = { input = 'Draw', output = 'Ticket', update.n = 't' }
        open = { input = 'Open', output = 'Key', update.key = 'new' }
        use = { input = 'Use', guard = 'n > 0 && k == key', output = 'Yes' }
        right = { input = 'Show', guard = 'm == n', output = 'Yes' }
        wrong = { input = 'Show', guard = 'm != n', output = 'No' }";

    #[test]
    fn a_plan_outlives_a_value_that_it_does_not_depend_on() {
        let (model, goal) = xrpt_testkit::load(MODEL, "transitions");
        let stepper = Stepper::new(&model);
        let (rules, now) = (&Rules::new(&stepper, &goal, Timing::VIRTUAL), Span::at(0));
        let step = |input, sent: &[i64], output, got: &[i64]| {
            (Stimulus { input, params: sent.into() }, Some(Reply { output: Some(output), params: got.into() }))
        };
        let (draw, ticket) = step(0, &[], 0, &[77]);
        let drawn =
            Knowledge::start(rules, now, []).unwrap().after(rules, &Observation::step(draw, ticket, now), &|_| false);
        let (knowledge, wanted) = (&drawn.ok().unwrap().knowledge, &[true; 5]);
        let covers = |steps: &[(Stimulus, Option<Reply>)], trap| {
            let planned = steps.iter().cloned().map(|(stimulus, reply)| Planned {
                action: Action::Send(stimulus),
                reply,
                length: 0,
                is_forced: true,
                from: model.initial,
            });
            let outlook = Outlook { rules, knowledge, wanted, was_quiet: false, is_at_start: false };
            still_covers(Vec::from_iter(planned).iter(), &[TrapId::new(trap)], Renaming::default(), outlook)
        };
        assert!(covers(&[step(1, &[], 1, &[9]), step(2, &[9], 2, &[])], 2));
        assert!(!covers(&[step(3, &[1], 2, &[])], 3));
    }
}
