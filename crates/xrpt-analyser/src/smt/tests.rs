//! The runner's solver and the quantifier elimination, held against Z3 and brute force on generated conditions.

use xrpt_model::{Cmp, Expr, Model, Scope, Slot, TransitionId};
use xrpt_solver::{Answer, Prefer, Stepper};
use xrpt_testkit::explicit::assignments;
use xrpt_testkit::generate::Generator;

use super::{Encoder, Prover, Verdict, eliminate, session};
use crate::symbolic::Algebra;

const ONLY: TransitionId = TransitionId::new(0);

/// One transition with a random guard, and a random objective as the update of `cost`.
fn problem(seed: u64, ranges: [&str; 3], constants: &[i64]) -> Model {
    let mut g = Generator::new(seed);
    g.numbers = vec!["x", "p", "p", "q", "r"];
    g.facts = vec!["on", "kind == 'a'", "kind != other"];
    g.constants = constants.into();
    let guard: Vec<_> = (0..=g.below(3)).map(|_| g.condition(2)).collect();
    let [p, q, r] = ranges;
    let text = format!(
        r#"name = "m"
        initial = "a"
        variables.x = {{ type = "-3..6", init = 2 }}
        variables.other = {{ type = ["a", "b", "c"], init = "c" }}
        variables.cost = {{ type = "-9223372036854775808..9223372036854775807", init = 0 }}
        inputs.I = {{ p = "{p}", q = "{q}", r = "{r}", on = "bool", kind = ["a", "c"] }}
        transitions.t = {{ from = "a", input = "I", guard = "{}", update = {{ cost = "{}" }} }}"#,
        guard.join(" && "),
        g.number(2)
    );
    xrpt_testkit::load(&text, "transitions").0
}

fn optimum(model: &Model) -> Answer {
    let (stepper, state) = (Stepper::new(model), model.initial_state());
    let (first, best) = (
        stepper.enabled(ONLY, &state.values).solve(Prefer::High),
        stepper.enabled(ONLY, &state.values).minimise_after(&Expr::variable(2), Prefer::Low),
    );
    assert_eq!(first == Answer::Impossible, best == Answer::Impossible);
    first.found().iter().for_each(|solution| assert!(model.step(&state, ONLY, &solution.input, &[]).is_ok()));
    if let Answer::Found(solution) = &best {
        assert_eq!(i128::from(model.step(&state, ONLY, &solution.input, &[]).unwrap().values[2]), solution.cost);
    }
    best
}

#[test]
fn the_solver_agrees_with_brute_force() {
    for seed in 0..1500 {
        let model = problem(seed, ["-6..9", "0..7", "-2..2"], &[-3, 0, 1, 2, 3, 5, 8]);
        let inputs = model.inputs[0].assignments();
        let least = inputs
            .iter()
            .filter_map(|input| model.step(&model.initial_state(), ONLY, input, &[]).ok())
            .map(|after| after.values[2])
            .min();
        let answer = optimum(&model);
        assert_ne!(answer, Answer::Unknown, "seed {seed}");
        assert_eq!(answer.found().map(|solution| solution.cost), least.map(i128::from), "seed {seed}");
    }
}

#[test]
fn the_solver_agrees_with_z3_on_wide_domains() {
    let mut decided = 0;
    session(|| {
        for seed in 0..250 {
            let ranges = ["-2147483648..2147483647", "0..4294967295", "-9223372036854775808..9223372036854775807"];
            let model = problem(seed, ranges, &[-1_000_003, 0, 2, 7, 360, 65_536, 3_000_000_019]);
            let (transition, state) = (&model.transitions[0], model.initial_state());
            let better = match optimum(&model) {
                Answer::Found(solution) => {
                    Expr::compare(Cmp::Lt, transition.update[0].1.clone(), Expr::Int(solution.cost))
                }
                Answer::Impossible => Expr::TRUE,
                Answer::Unknown => panic!("seed {seed} is undecided"),
            };
            let here = (0..2).map(|v| Expr::compare(Cmp::Eq, Expr::variable(v), Expr::Int(state.values[v].into())));
            let claim = Encoder::new("")
                .typed(&Expr::all(here.chain([model.enabling(ONLY), better])), model.slot_types(Some(ONLY)));
            let verdict = Prover::limited(z3::Solver::new(), 100_000).check(&[claim]);
            assert!(!matches!(verdict, Verdict::Satisfied(_)), "seed {seed}");
            decided += usize::from(verdict.is_refuted());
        }
    });
    assert!(decided > 200, "Z3 decided only {decided}");
}

fn assert_is_projection(model: &Model, projected: &Expr, seed: u64) {
    let inputs = model.inputs[0].assignments();
    for mut values in assignments(model.variables[..2].iter().map(|variable| &variable.ty)) {
        values.push(0);
        let exists = inputs.iter().any(|input| model.transitions[0].guard.holds(&Scope::new(&values, input, &[])));
        assert_eq!(projected.holds(&Scope::new(&values, &[], &[])), exists, "seed {seed} at {values:?}");
    }
}

#[test]
fn elimination_agrees_with_brute_force() {
    let mut done = 0;
    for seed in 0..200 {
        let model = problem(seed, ["-5..14", "0..13", "1..1"], &[-3, 0, 1, 2, 3, 5, 8]);
        let types = model.slot_types(Some(ONLY));
        let cubes = Algebra { types, budget: &mut 45_000 }.project(
            &model.transitions[0].guard,
            |slot| matches!(slot, Slot::Input(_)),
            &mut 0,
        );
        if let Ok(cubes) = cubes {
            assert_is_projection(&model, &Expr::any(cubes.iter().map(|cube| cube.to_expr(types))), seed);
            done += 1;
        }
    }
    assert!(done > 140, "only {done} fitted the budget");
}

#[test]
fn z3_eliminates_a_parameter_inside_a_quotient() {
    let text = "name = 'm'\ninitial = 'a'\nvariables.x = { type = '0..40', init = 0 }\nvariables.y = { type = '0..3', init = 0 }
        inputs.I = { p = '0..99' }\ntransitions.t = { from = 'a', input = 'I', guard = 'p / 7 + y == x' }";
    let model = xrpt_testkit::load(text, "transitions").0;
    let projected = eliminate(&model.transitions[0].guard, &[Slot::Input(0)], model.slot_types(Some(ONLY))).unwrap();
    assert_is_projection(&model, &projected, 0);
}
