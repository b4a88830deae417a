//! The `plan` strategy on models that each ask one hard thing of it.

use std::collections::BTreeSet;

use xrpt_artifact::Step;
use xrpt_model::{TransitionId, TrapId};
use xrpt_plan::Options;
use xrpt_solver::Stepper;
use xrpt_testkit::fixture;

use crate::support::{analyse, proofs, run, simulate};

fn length(model: &str, goal: &str) -> usize {
    let run = simulate(&analyse(model, goal), Options::default());
    assert!(run.met, "{goal}: {:?}", run.discarded);
    run.length()
}

#[test]
fn small_goals_take_their_optimum() {
    let inres = [("t8", 8), ("t5", 6), ("path4", 12), ("path6", 26), ("path7", 31), ("path8", 32), ("transitions", 36)];
    let others =
        [("counter", "t3", 11), ("counter", "transitions", 13), ("odometer", "service", 9742), ("jugs", "measure", 45)];
    for (model, goal, optimum) in inres.map(|(goal, optimum)| ("inres", goal, optimum)).into_iter().chain(others) {
        assert_eq!(length(&fixture(model), goal), optimum, "{model} {goal}");
    }
}

#[test]
fn billing_takes_its_optimum() {
    assert_eq!(length(&fixture("billing"), "over-limit"), 189);
}

#[test]
fn the_staircase_takes_its_optimum() {
    assert_eq!(length(&fixture("staircase"), "sorted"), 67);
}

#[test]
fn a_first_input_is_chosen_for_what_comes_hundreds_of_steps_later() {
    let wide = fixture("counter")
        .replace("0..25", "0..4000000000")
        .replace("x == 10 && y == 6 && z == 2", "x == 1000 && y == 600 && z == 200");
    assert_eq!(length(&wide, "t3"), 1 + 600 + 200 + 2);
}

#[test]
fn values_that_the_sut_picks_are_sent_back() {
    assert_eq!(length(&fixture("ledger"), "target"), 2 * 13 + 1);
}

#[test]
fn proofs_on_wide_domains_name_the_invariant() {
    let artifact = analyse(&fixture("ledger"), "impossible");
    let proofs = proofs(&artifact);
    assert!(proofs["odd"].contains("% 2 == 0"), "{proofs:?}");
    assert!(proofs["leak"].contains("`current + savings >= 4000000000` always holds at open"), "{proofs:?}");
    assert_eq!(proofs["afterwards"], "it depends on odd, which is unreachable");
}

#[test]
fn an_order_that_cannot_happen_is_proved_on_a_wide_domain() {
    let model = "name = 'm'\ninitial = 'a'\nvariables.x = { type = '0..4000000000', init = 0 }\ninputs = { Add = { n = '1..1000000' }, Ask = {} }
        outputs = { Low = {}, High = {} }\ngoals.back.sequence = ['high', 'low']\n[transitions]
        add = { from = 'a', input = 'Add', update = { x = 'x + n' } }
        low = { from = 'a', input = 'Ask', guard = 'x < 5000', output = 'Low' }
        high = { from = 'a', input = 'Ask', guard = 'x >= 5000', output = 'High' }";
    let artifact = analyse(model, "back");
    assert_eq!(Vec::from_iter(proofs(&artifact).into_keys()), ["step2"]);
    assert_eq!(simulate(&artifact, Options::default()).length(), 2);
}

#[test]
fn a_choice_never_made_is_named_after_the_set_number_of_tries() {
    let artifact = analyse(&fixture("courier"), "transitions");
    let stepper = Stepper::new(&artifact.model);
    let stubborn = run(&artifact, Options { retries: Some(7), ..Options::default() }, |asked| {
        stepper.outcomes(asked.state, asked.stimulus).next()
    });
    assert_eq!(stubborn.covered.len(), 6);
    assert!(
        stubborn.discarded[&TrapId::new(1)].starts_with("in 7 tries the SUT did not choose express_full over book"),
        "{stubborn:?}"
    );
}

const DOORS: &str = "name = 'm'\ninitial = 'hall'\ninputs = { Left = {}, Right = {}, Knock = {} }\noutputs = { Open = {}, Shut = {} }\n[transitions]
    left = { from = 'hall', to = 'cellar', input = 'Left' }
    opened = { from = 'hall', input = 'Knock', output = 'Open' }
    ignored = { from = 'hall', input = 'Knock', output = 'Shut' }
    stay = { from = 'cellar', input = 'Left' }";

#[test]
fn without_resets_a_one_way_region_waits_for_the_retries() {
    let artifact = analyse(DOORS, "transitions");
    let stepper = Stepper::new(&artifact.model);
    let slow = run(&artifact, Options { may_reset: false, ..Options::default() }, |asked| {
        let mut outcomes = stepper.outcomes(asked.state, asked.stimulus);
        if asked.trace.len() == 9 { outcomes.next() } else { outcomes.last() }
    });
    assert!(slow.met && slow.length() == 12, "{slow:?}");
}

#[test]
fn a_reset_is_used_where_it_is_needed() {
    let artifact = analyse(
        &format!("{DOORS}\nright = {{ from = 'hall', to = 'attic', input = 'Right' }}").replace("opened = ", "# "),
        "transitions",
    );
    let run = simulate(&artifact, Options::default());
    assert!(run.met && run.length() == 5 && run.trace.contains(&Step::Reset), "{run:?}");
    let stuck = simulate(&artifact, Options { may_reset: false, ..Options::default() });
    assert!(stuck.covered.len() == 3 && stuck.discarded[&TrapId::new(3)].contains("without a reset"), "{stuck:?}");
}

#[test]
fn a_deep_goal_survives_a_sut_that_drops_requests() {
    let model =
        "name = 'm'\ninitial = 'a'\ninputs = { Add = { n = '1..1000' }, Ask = {} }\noutputs = { Ok = {}, Busy = {} }
        variables = { x = { type = '0..4000000000', init = 0 }, drops = { type = '0..4000000000', init = 0 } }
        goals.full.sequence = ['ask']\n[transitions]
        add = { from = 'a', input = 'Add', update = { x = 'x + n' }, output = 'Ok' }
        drop = { from = 'a', input = 'Add', update = { drops = 'drops + 1' }, output = 'Busy' }
        ask = { from = 'a', input = 'Ask', guard = 'x == 299500' }";
    let run = simulate(&analyse(model, "full"), Options::default());
    let useful = run
        .trace
        .iter()
        .filter(|step| matches!(step, Step::Take(taken) if taken.transition != TransitionId::new(1)))
        .count();
    assert!(run.met && useful == 301, "{useful} {:?}", run.discarded);
}

#[test]
fn seeds_vary_the_data_and_favour_the_ends() {
    let model = "name = 'm'\ninitial = 'a'\nvariables.x = { type = '0..1000000', init = 0 }\ninputs = { Set = { n = '0..1000000' }, Ask = {} }
        transitions.set = { from = 'a', input = 'Set', update = { x = 'n' } }
        transitions.ask = { from = 'a', input = 'Ask', guard = 'x >= 10' }";
    let artifact = analyse(model, "transitions");
    let first_value = |seed| match simulate(&artifact, Options { seed, ..Options::default() }).trace.as_slice() {
        [Step::Take(set), _] => set.input[0],
        longer => panic!("{longer:?}"),
    };
    let values: Vec<_> = (0..40).map(first_value).collect();
    let distinct = BTreeSet::from_iter(&values);
    assert!(distinct.len() > 5 && distinct.contains(&10) && distinct.contains(&1_000_000), "{values:?}");
}

/// A model on wide counters `n`, `t` and `id`, whose goal is `win`.
fn wide(transitions: &str) -> String {
    let counter = "{ type = '0..4294967295', init = 0 }";
    format!(
        "name = 'm'\ninitial = 'a'\nvariables = {{ n = {counter}, t = {counter}, id = {counter} }}
        inputs = {{ Go = {{}}, Ask = {{}}, Put = {{ p = '0..4294967295' }} }}\noutputs = {{ Yes = {{}}, No = {{}}, Some = {{ v = '1..1000000' }} }}
        goals.win.sequence = ['win']\n[transitions]\n{transitions}"
    )
}

#[test]
fn choices_that_do_no_harm_are_not_refusals() {
    let either = "left = { from = 'a', input = 'Go', update = { n = 'n + 1' }, output = 'Yes' }
        right = { from = 'a', input = 'Go', update = { t = 't + 1' }, output = 'No' }
        win = { from = 'a', input = 'Ask', guard = 'n + t == 300' }";
    let metered = "use = { from = 'a', input = 'Go', update = { n = 'n + 1', t = 't + v' }, output = 'Some' }
        pay = { from = 'a', input = 'Put', update = { t = 't - p' } }
        win = { from = 'a', input = 'Ask', guard = 'n == 120 && t == 0' }";
    assert_eq!([either, metered].map(|transitions| length(&wide(transitions), "win")), [301, 122]);
}

#[test]
fn a_value_is_stored_for_a_check_that_comes_much_later() {
    let late = "issue = { from = 'a', to = 'b', input = 'Go', update = { id = 'v' }, output = 'Some' }
        store = { from = 'b', to = 'c', input = 'Put', update = { t = 'p' } }
        tick = { from = 'c', input = 'Go', update = { n = 'n + 1' } }
        win = { from = 'c', input = 'Ask', guard = 'n == 150 && t == id' }";
    assert_eq!(length(&wide(late), "win"), 153);
}

#[test]
fn a_lossy_link_that_needs_clearing_reaches_an_exact_count() {
    let link = "ack = { from = 'a', input = 'Go', guard = 't < 3', update = { n = 'n + 1' }, output = 'Yes' }
        nak = { from = 'a', input = 'Go', guard = 't < 3', update = { t = 't + 1' }, output = 'No' }
        clear = { from = 'a', input = 'Put', update = { t = 0 } }
        win = { from = 'a', input = 'Ask', guard = 'n == 250' }";
    assert!(length(&wide(link), "win") < 800);
}

#[test]
fn a_choice_refused_in_one_place_is_tried_in_another() {
    let places =
        "win = { from = ['a', 'b'], input = 'Ask', output = 'Yes' }\nwalk = { from = 'a', to = 'b', input = 'Go' }
        lose = { from = ['a', 'b'], input = 'Ask', output = 'No' }";
    let artifact = analyse(&wide(places), "win");
    let stepper = Stepper::new(&artifact.model);
    let picky = run(&artifact, Options::default(), |asked| {
        stepper
            .outcomes(asked.state, asked.stimulus)
            .nth(1 - asked.state.location.index())
            .or_else(|| stepper.outcomes(asked.state, asked.stimulus).next())
    });
    assert!(picky.met && picky.length() == 3, "{picky:?}");
}

#[test]
fn a_search_that_meets_only_dead_ends_stops() {
    let model = std::fs::read_to_string(xrpt_testkit::repository("fixtures/compatibility/v1/model.toml")).unwrap();
    assert!(simulate(&analyse(&model, "sample"), Options::default()).met);
}

/// The SUT picks ids from 65,535, so the traps that need the id 1 stay open. They must not hold up the others.
#[test]
fn bounded_decisions_give_up_only_what_the_sut_refuses() {
    let artifact = analyse(&fixture("cases/running/slow_decisions"), "boundaries");
    let run = simulate(&artifact, Options { retries: Some(3), ..Options::default() });
    assert!(run.covered.len() >= 40, "{:?}", run.discarded);
}

#[test]
fn a_sum_of_the_suts_values_is_reached_without_a_reset_though_a_decision_sees_one_step_ahead() {
    let model = "name = 'm'\ninitial = 'l'\ninputs = { Draw = { p = '1..1000', q = '1..1000' }, Full = {} }
        variables = { x = { type = '0..100000', init = 0 }, y = { type = '0..100000', init = 0 } }
        outputs = { Got = { o = '0..1000' }, Lost = {} }\n[transitions]
        got = { from = 'l', input = 'Draw', output = 'Got', expect = 'o <= p', update = { x = 'x + o', y = 'y + q' } }
        lost = { from = 'l', input = 'Draw', output = 'Lost', guard = 'x > p && p < 900', update = { x = 'x - p' } }
        full = { from = 'l', input = 'Full', guard = 'x >= 5000 && y > 0' }";
    let artifact = analyse(model, "transitions");
    for seed in 0..3 {
        assert!(simulate(&artifact, Options { seed, may_reset: false, ..Options::default() }).met, "seed {seed}");
    }
}
