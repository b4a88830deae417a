//! Own moves, clocks and times in model files.

use xrpt_model::Expr;

use crate::import_all;

const HEAD: &str =
    "name = 'm'\nconstants.LIFE = '2min'\ntypes.Key = ['a', 'b']\ninputs.Go = { n = '0..9' }\n[variables]
    x = { type = 'clock' }\nm = { type = 'map<Key, clock>' }\ny = { type = '0..1h' }\n[transitions.t]\n";

#[test]
fn times_are_milliseconds() {
    let model =
        import_all(&[&format!("{HEAD}update.y = '500ms + 2s + 5min + LIFE'\ndue = 'x > 1s'")], None).unwrap().model;
    assert_eq!(model.transitions[0].update[0].1, Expr::Int(422_500));
    assert!(model.is_silent_move(&model.transitions[0]) && model.sendable_inputs().len() == 1);
}

#[test]
fn a_clock_is_only_copied_set_to_0_and_compared_with_an_integer() {
    for (rest, expected) in [
        ("guard = 'x + 1 > 3'", "a clock is only compared with an integer"),
        ("guard = \"x < m['a']\"", "expected an integer, found a clock"),
        ("guard = 'm == m'", "would compare clocks"),
        ("guard = 'x in [x]'", "clock"),
        ("guard = 'x > 1.5s'", "1500ms"),
        ("guard = 'x > 2sec'", "500ms, 2s, 5min or 1h"),
        ("update.x = 5", "only ever set to 0"),
        ("update.y = 'x'", "found a clock"),
        ("update.m = \"put(m, 'a', y)\"", "clock"),
        ("input = 'Go'\ndue = true", "only a move of the SUT's own can be due"),
        ("[outputs]\nAge = { of = 'clock' }", "a parameter cannot hold a clock"),
        ("[variables.s]\ntype = 'set<clock, 2>'", "a scalar or a token"),
        ("[variables.z]\ntype = 'clock'\ninit = 5", "a clock starts at 0"),
    ] {
        let errors = import_all(&[&format!("{HEAD}{rest}")], None).err().unwrap_or_default();
        assert!(errors.contains(expected), "{rest}: {errors}");
    }
}
