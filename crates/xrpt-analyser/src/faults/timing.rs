//! The slips of a SUT that acts by itself or keeps time: a move that is lost or doubled, and a window that is off.

use xrpt_formats::written::{Skewed, skewed};
use xrpt_limits::Limits;
use xrpt_model::{Expr, Model, Mutant, Transition, TransitionId};

use super::slip::{Part, Slip, nameless};
use crate::smt;

/// How a skewed comparison shows.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Symptom {
    /// An own move is taken when it may not be.
    Taken,
    /// An own move is not taken when it is due.
    Withheld,
    /// An input gets the answer of another moment.
    Answered,
}

fn slip(model: &Model, id: TransitionId, words: &str, changed: &Transition) -> Slip {
    let name = format!("{}: {words}", model.transitions[id].name);
    Slip { mutant: Mutant::new(id, nameless(changed)), part: Part::Timing, name }
}

/// For each comparison of a clock, the mutants whose clock is ahead and behind there. `words` names one, given the
/// comparison and whether its clock is ahead.
pub(super) fn windows(model: &Model, words: fn(&str, bool, Symptom) -> String) -> Vec<Slip> {
    let mut slips = Vec::new();
    for Skewed { transition: id, comparison, is_ahead, changed } in skewed(model) {
        let mut add = |symptom, changed: &Transition| {
            slips.push(slip(model, id, &words(&comparison, is_ahead, symptom), changed))
        };
        let own = &model.transitions[id];
        if !model.is_own_move(own) || own.values != changed.values {
            add(Symptom::Answered, &changed);
            continue;
        }
        let enabled = |own: &Transition| Expr::all([own.guard.clone(), own.expect.clone()]);
        let due = |own: &Transition| Expr::all([enabled(own), own.due.clone()]);
        let can_hold = |condition: &Expr| {
            let (condition, types) = (own.with_fixed_outputs(condition), model.slot_types(Some(id)));
            smt::decide(model, &model.with_rising_keys(condition), types, &mut { Limits::WORK_PER_TRIGGER })
                != Some(false)
        };
        let [too_free, too_slow] = [(enabled(&changed), enabled(own)), (due(own), due(&changed))]
            .map(|(yes, no)| Expr::all([yes, no.negated()]));
        // The one is taken as soon as it must not be, and the other as late as it can be.
        let (is_too_free, is_too_slow) = (can_hold(&too_free), can_hold(&too_slow));
        if is_too_free {
            add(Symptom::Taken, &Transition { due: Expr::any([too_free, own.due.clone()]), ..changed.clone() });
        }
        if is_too_slow {
            let expect = Expr::all([changed.expect.clone(), changed.due.clone()]);
            add(Symptom::Withheld, &Transition { expect, due: Expr::TRUE, ..changed.clone() });
        }
        if !is_too_free && !is_too_slow && own.update != changed.update {
            add(Symptom::Answered, &changed);
        }
    }
    slips.retain(|slip| model.validate_transition(&slip.mutant.changed).is_ok());
    slips
}

pub(super) fn slips(model: &Model) -> Vec<Slip> {
    let mut slips = Vec::new();
    for (id, own) in TransitionId::enumerate(&model.transitions).filter(|(_, own)| model.is_own_move(own)) {
        slips.push(slip(model, id, "is lost", &Transition { guard: Expr::FALSE, ..own.clone() }));
        // It leaves the state as it was, so it is due again.
        let again = Transition { to: None, update: Vec::new(), ..own.clone() };
        slips.extend(own.output.map(|_| slip(model, id, "is doubled", &again)));
    }
    slips.extend(windows(model, |comparison, is_ahead, symptom| {
        let words = match (symptom, is_ahead) {
            (Symptom::Taken, true) => "comes early",
            (Symptom::Withheld, false) => "comes late",
            (Symptom::Taken, false) => "can still come afterwards",
            (Symptom::Withheld, true) => "lapses early",
            (Symptom::Answered, true) => "has a fast clock",
            (Symptom::Answered, false) => "has a slow clock",
        };
        format!("{words}, at `{comparison}`")
    }));
    slips
}
