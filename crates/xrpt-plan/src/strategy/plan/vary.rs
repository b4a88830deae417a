//! Lets the seed choose among equally good inputs, favouring the ends of ranges.

use rand::seq::IndexedRandom;
use rand::{Rng, RngExt};
use xrpt_artifact::Taken;
use xrpt_limits::Limits;
use xrpt_model::Slot;

use super::route::Route;
use crate::space::{Move, Position, Space, Successor};

/// `hope` with other parameters that are just as good. With a `route`, they may change the state if it allows.
pub(super) fn vary(
    space: &Space,
    from: &Position,
    mut hope: Successor,
    followed: Option<&Route>,
    rng: &mut impl Rng,
) -> Successor {
    let transition = hope.taken.transition;
    let Some(planned) =
        (!hope.taken.input.is_empty()).then(|| space.move_for(from, transition, &hope.taken.input)).flatten()
    else {
        return hope;
    };
    let (mut lookahead, hits) = (Limits::VARIATION_LOOKAHEAD, hope.hits.clone());
    let mut is_as_good = |option: &Move, outcome: &Successor| {
        let alone = |option: &Move| option.outcomes.len() == 1;
        option.is_like(&planned)
            || (alone(option)
                && alone(&planned)
                && hits.iter().all(|trap| outcome.hits.contains(trap))
                && followed.is_some_and(|followed| followed.tolerates(space, &outcome.after, &mut lookahead)))
    };
    for (parameter, ranges) in space.ranges(from, transition, space.boundary_values(transition)).iter().enumerate() {
        if space.model.is_token(Some(&space.model.transitions[transition]), Slot::Input(parameter)) {
            continue;
        }
        let fits = |value| {
            let mut input = hope.taken.input.clone();
            input[parameter] = value;
            space.take(from, &Taken { transition, input, output: hope.taken.output.clone() })
        };
        // In a range where neither end takes the transition, the values between rarely do.
        let own = hope.taken.input[parameter];
        let open: Vec<_> = ranges
            .iter()
            .filter(|&&(low, high)| (low..=high).contains(&own) || fits(low).or_else(|| fits(high)).is_some())
            .collect();
        let tries = (0..Limits::VARIATIONS_PER_PARAMETER).filter_map(|_| {
            let &&(low, high) = open.choose(rng)?;
            fits([low, high, rng.random_range(low..=high)][rng.random_range(0..3)])
        });
        let accept = |outcome: &Successor| {
            space.move_for(from, transition, &outcome.taken.input).is_some_and(|option| is_as_good(&option, outcome))
        };
        if let Some(varied) = { tries }.find(accept) {
            hope = varied;
        }
    }
    hope
}
