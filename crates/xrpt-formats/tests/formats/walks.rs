//! Random GraphWalker models, walked by a direct reading of GraphWalker's rules and by the imported model.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::json;
use xrpt_model::TransitionId;
use xrpt_source::render;

use crate::import_all;

type Values = [i64; 2];
type Action = (&'static str, fn(&mut Values));
type Guard = (&'static str, fn(Values) -> bool);

const ACTIONS: [Action; 10] = [
    ("", |_| {}),
    ("", |_| {}),
    ("", |_| {}),
    ("global.x++", |v| v[0] += 1),
    ("global.y += 2", |v| v[1] += 2),
    ("global.x--", |v| v[0] -= 1),
    ("global.x = 0", |v| v[0] = 0),
    ("global.y = (x + 1) % 3", |v| v[1] = (v[0] + 1) % 3),
    ("global.x = 1; y = x - y", |v| *v = [1, 1 - v[1]]),
    ("if (global.x > 2) y = 0; else x += 2", |v| if v[0] > 2 { v[1] = 0 } else { v[0] += 2 }),
];
const GUARDS: [Guard; 8] = [
    ("", |_| true),
    ("", |_| true),
    ("global.x < 4", |v| v[0] < 4),
    ("global.x > -2 && y <= 30", |v| v[0] > -2 && v[1] <= 30),
    ("global.x != 3", |v| v[0] != 3),
    ("!(global.x >= y)", |v| v[0] < v[1]),
    ("global.y == 0 || 2 * x - y > 1", |v| v[1] == 0 || 2 * v[0] - v[1] > 1),
    ("global.x % 2 == -1", |v| v[0] % 2 == -1),
];

/// Vertex `n` belongs to model `n / 2`, and the even ones share a state.
const VERTICES: usize = 6;

#[test]
fn the_imported_model_allows_the_same_walks() {
    let mut compared = 0;
    for seed in 0..300 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let entering: Vec<_> =
            (0..VERTICES).map(|_| ACTIONS[rng.random_range(0..if seed % 2 == 0 { 1 } else { 10 })]).collect();
        let edges: Vec<_> =
            (0..VERTICES + 2).map(|id| (id % VERTICES, id % VERTICES / 2 * 2 + rng.random_range(0..2))).collect();
        let scripts: Vec<_> =
            edges.iter().map(|_| (GUARDS[rng.random_range(0..8)], ACTIONS[rng.random_range(0..10)])).collect();
        let name = if seed % 3 == 0 { "" } else { "v" };
        let diagram = |model: usize| {
            let vertices = [2 * model, 2 * model + 1].map(|id| {
                json!({"id": id, "name": name, "sharedState": (id % 2 == 0).then_some("hub"), "actions": [entering[id].0]})
            });
            let own = edges.iter().zip(&scripts).enumerate().filter(|(_, (ends, _))| ends.0 / 2 == model);
            let own = own.map(|(id, ((from, to), (guard, action)))| {
                json!({"id": format!("e{id}"), "name": "e", "sourceVertexId": from, "targetVertexId": to,
                    "guard": guard.0, "actions": [action.0]})
            });
            json!({"name": model, "startElementId": 2, "actions": ["global.x = y = 0"], "vertices": vertices,
                "edges": own.collect::<Vec<_>>()})
        };
        let text = json!({"models": [diagram(0), diagram(1), diagram(2)]}).to_string();
        let loaded = import_all(&[&text], None).unwrap_or_else(|errors| panic!("{errors}"));
        let (model, may_block) = (&loaded.model, render(&loaded.warnings, false).contains("is disabled"));
        let transition =
            |id| model.transitions.iter().position(|t| t.notes.contains(&("edge_id".into(), format!("e{id}"))));
        let transitions: Vec<_> = (0..edges.len()).map(|id| TransitionId::new(transition(id).unwrap())).collect();

        let (mut state, mut at, mut values) = (model.initial_state(), 2, [0, 0]);
        entering[at].1(&mut values);
        for _ in 0..300 {
            let id = rng.random_range(0..edges.len());
            let ((from, to), (guard, action), mut next) = (edges[id], scripts[id], values);
            if from != at {
                entering[from].1(&mut next);
            }
            let has_enabled_edge =
                edges.iter().zip(&scripts).any(|(ends, (guard, _))| ends.0 == from && guard.1(values));
            let can_jump = from % 2 == 0 && at % 2 == 0 && (!name.is_empty() || has_enabled_edge);
            let allowed = (from == at || can_jump) && guard.1(next);
            action.1(&mut next);
            entering[to].1(&mut next);
            let answering = model.answering(state.location, model.transitions[transitions[id]].input);
            assert!(answering.len() <= 1, "two edges share an input in {text}");
            let taken =
                answering.contains(&transitions[id]).then(|| model.step(&state, transitions[id], &[], &[]).ok());
            let index = |name: &str| model.variables.iter().position(|v| v.name == name).unwrap();
            let past_assumption = |(name, value): (&str, i64)| {
                let variable = &model.variables[index(name)];
                variable.assumed.is_some() && !variable.ty.contains(value)
            };
            let named = [("x", next[0]), ("y", next[1])];
            match taken.flatten() {
                Some(after) => {
                    assert!(allowed, "e{id} from {values:?} in {text}");
                    let any_assumed = model.variables.iter().any(|v| v.assumed.is_some());
                    assert!(
                        any_assumed || named.iter().all(|&(name, value)| after.values[index(name)] == value),
                        "{text}"
                    );
                    (state, at, values, compared) = (after, to, next, compared + 1);
                }
                None => assert!(
                    !allowed || (may_block && named.into_iter().any(past_assumption)),
                    "e{id} from {values:?} in {text}"
                ),
            }
        }
    }
    assert!(compared > 5_000, "{compared}");
}
