use serde_json::{Value, json};
use xrpt_model::{Goal, Model, TransitionId};

use crate::{DOT, GRAPHML, GRAPHWALKER, assert_refused, assert_warns, import, import_all, outline};

/// One vertex, with a loop for each guard and action.
pub(crate) fn loops(setup: &str, edges: &[(&str, &str)]) -> String {
    let edge = |(index, (guard, action)): (usize, &(&str, &str))| json!({"id": format!("e{index}"), "sourceVertexId": "v", "targetVertexId": "v", "guard": guard, "actions": [action]});
    let edges: Vec<_> = edges.iter().enumerate().map(edge).collect();
    json!({"models": [{"name": "M", "startElementId": "v", "actions": [setup], "vertices": [{"id": "v"}], "edges": edges}]})
        .to_string()
}

fn variables(model: &Model) -> Vec<String> {
    let described = |v: &xrpt_model::Variable| {
        let assumed = if v.assumed.is_some() { " assumed" } else { "" };
        format!("{}: {} = {}{assumed}", v.name, model.show_type(&v.ty), model.show_value(&v.ty, v.init))
    };
    model.variables.iter().map(described).collect()
}

fn requirements(model: &Model) -> Vec<String> {
    Goal::requirements(model).traps().iter().map(|trap| trap.name.clone()).collect()
}

#[test]
fn models_join_at_shared_states_and_a_jump_runs_the_vertex_actions() {
    let loaded = import(GRAPHWALKER);
    assert_warns(&loaded, "`v_Till` (n0) are assumed to run only when an edge enters or leaves it");
    let model = loaded.model;
    assert_eq!(
        outline(&model),
        [
            "Start -> v_Home: e_Open at_vertex = 0;",
            "v_Home -> v_Home: e_Click@e1 [items < 3] items = items + 1;",
            "v_Home -> cart: e_Click@e2 [Browse_mode == 'guest'] at_vertex = 0;",
            "cart -> v_Home: e3 Browse_mode = 'Zoë'; at_vertex = 0;",
            "cart -> cart: e_Pay [at_vertex == 0 || Pay_mode == 1] items = 0; Pay_mode = 1; at_vertex = 1;",
        ]
    );
    assert_eq!(
        variables(&model),
        [
            "items: 0..3 = 0",
            "Browse_mode: ['guest', 'Zoë'] = 'guest'",
            "Pay_mode: 0..1 = 0 assumed",
            "at_vertex: -1..1 = -1"
        ]
    );
    assert_eq!(requirements(&model), ["R1", "R2", "R3"]);
}

#[test]
fn a_jump_passes_through_an_unnamed_vertex_while_one_of_its_edges_is_enabled() {
    // The step along `far` that starts at `a`, given the guards of each unnamed vertex in the other model.
    let far = |hubs: &[&[&str]]| {
        let vertex = |id: &str, name: &str| json!({"id": id, "name": name, "sharedState": "s"});
        let edge = |id: &str, at: &str, guard: &str, action: &str| json!({"id": id, "sourceVertexId": at, "targetVertexId": at, "guard": guard, "actions": [action]});
        let (mut vertices, mut edges) = (Vec::new(), Vec::new());
        for (hub, guards) in hubs.iter().enumerate() {
            vertices.push(vertex(&format!("h{hub}"), ""));
            edges.extend(guards.iter().map(|guard| edge(guard, &format!("h{hub}"), guard, "")));
        }
        let own = json!({"name": "A", "startElementId": "a", "actions": ["global.x = 0"],
            "vertices": [vertex("a", "a"), vertex("b", "b")],
            "edges": [edge("far", "b", "", ""), edge("count", "a", "global.x < 3", "global.x++")]});
        let model =
            import(&json!({"models": [own, {"name": "B", "vertices": vertices, "edges": edges}]}).to_string()).model;
        let (mut state, mut allowed) = (model.initial_state(), Vec::new());
        for x in 0..=3 {
            allowed.extend(model.step(&state, TransitionId::new(0), &[], &[]).is_ok().then_some(x));
            state = model.step(&state, TransitionId::new(1), &[], &[]).unwrap_or(state);
        }
        allowed
    };
    assert_eq!(far(&[&["global.x == 2"]]), [2]);
    assert_eq!(far(&[&["global.x == 2", "global.x == 0"], &[], &["global.x > 2"]]), [0, 2, 3]);
    assert_eq!(far(&[&["global.x == 2"], &[""]]), [0, 1, 2, 3]);
    assert_eq!(far(&[&[]]), [0; 0]);
}

#[test]
fn several_files_are_one_model() {
    let whole: Value = serde_json::from_str(&GRAPHWALKER[GRAPHWALKER.find('{').unwrap()..]).unwrap();
    let [first, second] = [0, 1].map(|index| json!({"models": [whole["models"][index]]}).to_string());
    assert_eq!(import_all(&[&first, &second], None).unwrap().model, import(GRAPHWALKER).model);
    assert!(import_all(&[&first, DOT], None).unwrap_err().contains("not a GraphWalker model"));
}

#[test]
fn reads_yed_labels_in_any_order() {
    let model = import(GRAPHML).model;
    assert_eq!(
        outline(&model),
        [
            "Start -> v_Off: e0",
            "v_Off -> v_Glüht: e_On [uses < 5 && !worn] uses = uses + 2; worn = uses + 2 > 4;",
            "v_Glüht -> v_Off: e_Off",
        ]
    );
    assert_eq!(variables(&model), ["uses: 0..6 = 0", "worn: bool = false"]);
    assert_eq!(requirements(&model), ["R 1", "R2", "R3"]);
    assert_refused(&GRAPHML.replace("e_Off", "switch off"), "the label of edge `e2` cannot be read: `off`");
    assert_refused(&GRAPHML.replace("</graphml>", ""), "invalid XML");
    assert_refused("<html/>", "not a yEd diagram");
}

#[test]
fn the_start_can_be_given_by_name_or_id() {
    let startless = GRAPHWALKER.replace("\"startElementId\": \"e0\",", "");
    assert_refused(&startless, "--start e_Open");
    let initial = |start| import_all(&[&startless], Some(start)).map(|l| l.model.locations[l.model.initial].clone());
    assert_eq!(initial("v_Home").unwrap(), "v_Home");
    assert_eq!(initial("Pay.n0").unwrap(), "cart");
    assert!(initial("e_Click").unwrap_err().contains("`Browse.e1`, `Browse.e2`"));
    assert!(initial("v_Hme").unwrap_err().contains("did you mean `v_Home`"));
    assert_warns(&import_all(&[&startless], Some("v_Home")).unwrap(), "has no source and is not the start");
}

#[test]
fn a_start_edge_skips_its_guard_only_at_the_start() {
    let text = loops("x = 0", &[("x > 5", "x = 1")]).replace(r#""startElementId":"v""#, r#""startElementId":"e0""#);
    assert_eq!(outline(&import(&text).model), ["Start|v -> v: e0 [at_vertex == -1 || x > 5] x = 1; at_vertex = 0;"]);
}

#[test]
fn unconnected_models_each_keep_their_start() {
    let (one, other) = (loops("", &[("", "")]), loops("", &[("", "")]).replace("\"M\"", "\"N\""));
    let model = import_all(&[&one, &other], None).unwrap().model;
    assert_eq!(outline(&model), ["Start|M.v -> M.v: M.e0", "Start|N.v -> N.v: N.e0"]);
    assert_warns(&import_all(&[&one, &other.replace("startElementId", "x")], None).unwrap(), "`N` is never entered");
}

#[test]
fn a_predefined_path_becomes_a_goal() {
    let text = loops("", &[("", ""), ("", "")]).replace(r#""edges""#, r#""predefinedPathEdgeIds":["e1","e0"],"edges""#);
    let goal = &import(&text).goals[0].goal;
    assert_eq!(goal.name, "predefined_path");
    assert!(goal.traps().iter().map(|trap| trap.triggers[0].transition.index()).eq([1, 0]));
}

#[test]
fn statements_run_in_order_with_javascript_meaning() {
    for (script, expected) in [
        ("x = 2, x *= 3; x -= 1\n x++; --x", 5),
        ("var a = b = 4; x = a + b", 8),
        ("a = -7; x = a % 2", -1),
        ("a = 7; x = a % -4", 3),
        ("a = 1; if (a > 0) { a = 0; x = 3 } else x = 4", 3),
        ("a = 'on'; x = a !== \"on\" ? 1 : (0, 2) // two", 2),
        ("x = Math.max(1, Math.abs(-4)) - Math.min(2, +3)", 2),
    ] {
        let model = import(&loops(script, &[("", "")])).model;
        assert_eq!(model.variables.iter().find(|v| v.name == "x").unwrap().init, expected, "{script}");
    }
}

#[test]
fn global_is_textual() {
    let loaded = import(&loops("x = 1; ", &[("global.g >= 0 && y > 0", "global.g = 1")]));
    assert_eq!(outline(&loaded.model), ["v -> v: e0 [g >= 0 && y > 0] g = 1;"]);
    assert_warns(&loaded, "`y`, but the model never changes it or gives it a value; 0 is assumed");
    assert_warns(&loaded, "--sut-sets y=LOW..HIGH");
    assert_warns(&loaded, "`g` has no value at the start");
    assert_refused(&loops("x = 1", &[("global.g >= 0 && x > 0", "global.g = 1")]), "this script cannot see `x`");
}

#[test]
fn null_is_a_value_of_its_own() {
    let edges =
        [("a == null", "a = 0"), ("a == 0", "b = a, a = null"), ("b != null && !c", "b = Math.min(3, b + 1, 2)")];
    let model = import(&loops("var a, b; c = null", &edges)).model;
    let mut state = model.initial_state();
    for (enabled, taken) in [([true, false, false], 0), ([false, true, false], 1), ([true, false, true], 2)] {
        assert_eq!(
            [0, 1, 2].map(|id| model.step(&state, TransitionId::new(id), &[], &[]).is_ok()),
            enabled,
            "{}",
            model.show_state(&state)
        );
        state = model.step(&state, TransitionId::new(taken), &[], &[]).unwrap();
    }
    assert_eq!(state.values[model.variables.iter().position(|v| v.name == "b").unwrap()], 1);
    assert_refused(&loops("var a", &[("a === null", "")]), "compare it with `== null`");
}

#[test]
fn bounds_are_proved_where_they_can_be_and_else_assumed() {
    for (edges, expected, update) in [
        (&[("x < 1000000", "x += 5")][..], "x: 0..1000004 = 0", "x = x + 5;"),
        (&[("x != 300", "x++")], "x: 0..300 = 0", "x = x + 1;"),
        (&[("x > -40", "x--"), ("2 * x + 1 < 90", "x++")], "x: -40..45 = 0", "x = x - 1;"),
        (&[("", "x = (x + 1) % 4")], "x: 0..3 = 0", "x = (x + 1) % 4;"),
        (&[("", "x++"), ("x > 500", "x = 0")], "x: 0..1000 = 0 assumed", "x = min(x + 1, 1000);"),
        (&[("", "x--")], "x: -11..0 = 0 assumed", "x = max(x - 1, -11);"),
        (&[("", "x++"), ("x > 0", "x--")], "x: 0..11 = 0 assumed", "x = x + 1;"),
        (&[("", "x++"), ("x % 20 == 19", "")], "x: 0..78 = 0 assumed", "x = x + 1;"),
    ] {
        let loaded = import(&loops("x = 0", edges));
        assert_eq!(variables(&loaded.model), [expected]);
        assert!(outline(&loaded.model)[0].ends_with(update), "{:?}", outline(&loaded.model));
        assert_eq!(loaded.warnings.len(), usize::from(expected.ends_with("assumed")));
    }
    let chained = import(&loops("x = 0; y = 0", &[("", "x++"), ("", "y = x"), ("y > 70", "")])).model;
    assert_eq!(variables(&chained), ["x: 0..140 = 0 assumed", "y: 0..140 = 0 assumed"]);
}

#[test]
fn script_outside_the_subset_is_refused_with_its_element_and_text() {
    for (guard, action, cause) in [
        ("ready()", "", "function calls"),
        ("x = 1", "", "write `==`"),
        ("x", "", "uses an integer as a boolean"),
        ("x / 2 > 1", "", "fractions"),
        ("x++ > 1", "", "`++` is not supported"),
        ("x < null", "", "`null` can only be"),
        ("x == ‘a’", "", "curly quotes"),
        ("", "list.push(1)", "objects"),
        ("", "x = 0.5", "not a decimal integer"),
        ("", "x = 010", "not a decimal integer"),
        ("", "x = x * x", "one side of `*`"),
        ("", "s = 'a' + x", "uses a string as an integer"),
        ("", "x == 1", "does not assign"),
        ("", "x = {}", "`{` is not supported"),
        ("", "while (true) x++", "`while`"),
    ] {
        for expected in [cause, "of the edge `e0` in the model `M`", &format!("the script is `{guard}{action}`")] {
            assert_refused(&loops("x = 0", &[(guard, action)]), expected);
        }
    }
    assert_refused(&loops("", &[("false", "")]).replace("guard", "Guard"), "Upper and lower case differ");
}
