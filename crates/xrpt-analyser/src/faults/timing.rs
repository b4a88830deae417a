//! The slips of a SUT that acts by itself or keeps time: a move that is lost or doubled, and a window that is off.

use xrpt_model::{Expr, Model, Mutant, Shift, Transition, TransitionId};

use super::slip::{Part, Slip, nameless};

fn slip(
    model: &Model,
    id: TransitionId,
    words: &str,
    shift: Option<Shift>,
    change: impl FnOnce(&mut Transition),
) -> Slip {
    let mut changed = nameless(&model.transitions[id]);
    change(&mut changed);
    let name = format!("{}: {words}", model.transitions[id].name);
    Slip { mutant: Mutant { shift, ..Mutant::new(id, changed) }, part: Part::Timing, name }
}

/// For each transition that compares a clock, one that is early and one that is late. `words` name the two, for an own
/// move and then for an input.
pub(super) fn shifted(model: &Model, words: [[&str; 2]; 2]) -> Vec<Slip> {
    let mut slips = Vec::new();
    for (id, own) in TransitionId::enumerate(&model.transitions).filter(|(_, own)| model.compares_clocks(own)) {
        let is_own_move = model.is_own_move(own);
        let [early, late] = words[usize::from(!is_own_move)];
        // An own move is taken as soon, or as late, as it can be.
        slips.push(slip(model, id, early, Some(Shift::Ahead), |own| own.due = Expr::TRUE));
        slips.push(slip(model, id, late, Some(Shift::Behind), |own| {
            if own.due != Expr::FALSE {
                own.expect = Expr::all([own.expect.clone(), std::mem::replace(&mut own.due, Expr::TRUE)]);
            }
        }));
    }
    slips
}

pub(super) fn slips(model: &Model) -> Vec<Slip> {
    let mut slips = Vec::new();
    for (id, own) in TransitionId::enumerate(&model.transitions).filter(|(_, own)| model.is_own_move(own)) {
        slips.push(slip(model, id, "is lost", None, |own| own.guard = Expr::FALSE));
        // It leaves the state as it was, so it is due again.
        slips.extend(
            own.output.map(|_| slip(model, id, "is doubled", None, |own| (own.to, own.update) = (None, Vec::new()))),
        );
    }
    slips.extend(shifted(model, [["comes early", "comes late"], ["reads its clocks fast", "reads its clocks slow"]]));
    slips
}
