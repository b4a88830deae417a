//! The built-in goals, apart from `faults`.

use std::collections::BTreeSet;

use xrpt_artifact::{Artifact, Step};
use xrpt_plan::Options;
use xrpt_testkit::fixture;

use crate::support::{analyse, proofs, simulate};

const GATE: &str =
    "name = 'm'\ninitial = 'a'\ninputs.Go = { n = '0..4000000000', vip = 'bool' }\noutputs.In = {}\n[transitions]
    admit = { from = 'a', input = 'Go', guard = '2 * n >= 35 && (n < 65 || vip)', output = 'In' }
    refuse = { from = 'a', input = 'Go', guard = 'n <= 17' }";

fn inputs(artifact: &Artifact) -> BTreeSet<Vec<i64>> {
    let run = simulate(artifact, Options::default());
    assert!(run.met, "{:?}", run.discarded);
    run.trace
        .into_iter()
        .filter_map(|step| if let Step::Take(taken) = step { Some(taken.input) } else { None })
        .collect()
}

#[test]
fn boundaries_tries_both_sides_of_each_edge_and_the_ends() {
    let artifact = analyse(GATE, "boundaries");
    let sent = inputs(&artifact);
    assert_eq!(
        BTreeSet::from_iter(sent.iter().map(|input| input[0])),
        BTreeSet::from([0, 17, 18, 64, 65, 4_000_000_000])
    );
    assert!(sent.contains(&vec![64, 0]));
    assert_eq!(Vec::from_iter(proofs(&artifact).into_keys()), ["admit: n < 65 at n == 65, deciding"]);
}

#[test]
fn conditions_lets_each_clause_decide() {
    let artifact =
        analyse(&format!("{GATE}\nold = {{ from = 'a', input = 'Go', guard = 'n >= 65 && !vip' }}"), "conditions");
    let kinds = BTreeSet::from_iter(
        inputs(&artifact).into_iter().map(|input| (input[0] >= 18, input[0] < 65, input[0] >= 18 && input[1] == 1)),
    );
    for needed in [(false, true, false), (true, true, false), (true, false, true), (true, false, false)] {
        assert!(kinds.contains(&needed), "{kinds:?}");
    }
    assert!(proofs(&artifact).is_empty());
}

#[test]
fn pairs_covers_exactly_the_feasible_pairs() {
    let artifact = analyse(&fixture("inres"), "pairs");
    let (model, run) = (&artifact.model, simulate(&artifact, Options::default()));
    let seen = run.trace.array_windows().filter_map(|steps| {
        if let [Step::Take(a), Step::Take(b)] = steps { Some((a.transition, b.transition)) } else { None }
    });
    let (mut feasible, mut states, mut pending) = (BTreeSet::new(), BTreeSet::new(), vec![model.initial_state()]);
    while let Some(state) = pending.pop() {
        for first in xrpt_testkit::explicit::moves(model, &state) {
            feasible.extend(
                xrpt_testkit::explicit::moves(model, &first.after)
                    .iter()
                    .map(|second| (first.transition, second.transition)),
            );
            pending.extend(states.insert(first.after.clone()).then_some(first.after));
        }
    }
    assert!(run.met && BTreeSet::from_iter(seen) == feasible);
    assert_eq!(artifact.goal.reported().count() - proofs(&artifact).len(), feasible.len());
}

#[test]
fn an_infeasible_pair_is_proved_on_a_wide_domain() {
    let model = "name = 'm'\ninitial = 'a'\nvariables.x = { type = '0..4000000000', init = 0 }\ninputs = { Add = { n = '1..9000' }, Clear = {} }
        transitions.add = { from = 'a', input = 'Add', update = { x = 'x + n' } }
        transitions.clear = { from = 'a', input = 'Clear', guard = 'x > 0', update = { x = 0 } }";
    let artifact = analyse(model, "pairs");
    assert!(
        proofs(&artifact)["clear then clear"]
            .starts_with("clear needs `x > 0`, which never holds straight after clear")
    );
    assert_eq!(simulate(&artifact, Options::default()).length(), 4);
}

#[test]
fn locations_are_entered_or_proved_out_of_reach() {
    let artifact = analyse(
        &(fixture("inres").replace("[goals]", "[transitions.lost]\nfrom = 'limbo'\ninput = 'DR'\n[goals]")),
        "locations",
    );
    assert_eq!(proofs(&artifact), [("limbo", "no chain of transitions leads from disconnected to limbo")].into());
    assert_eq!(simulate(&artifact, Options::default()).length(), 3);
}

#[test]
fn a_path_allows_no_steps_in_between_and_goals_combine() {
    let model = fixture("inres") + "direct.path = ['t2', 't3']\nnever.path = ['t0', 't3']";
    assert_eq!(Vec::from_iter(proofs(&analyse(&model, "never")).into_keys()), ["step2"]);
    let both = analyse(&model, "direct + t5");
    assert_eq!(
        Vec::from_iter(both.goal.traps().iter().map(|trap| trap.name.as_str())),
        ["direct/step1", "direct/step2", "t5/step1"]
    );
    assert_eq!(simulate(&both, Options::default()).length(), 12);
}
