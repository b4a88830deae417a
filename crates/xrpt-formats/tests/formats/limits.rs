//! Past a limit comes a short refusal, and never a stack overflow or a blow-up.

use crate::graphwalker::loops;
use crate::{GRAPHML, NATIVE, assert_refused, import};

const DEEP: usize = 100_000;

fn nested(open: &str, close: &str) -> String {
    open.repeat(DEEP) + &close.repeat(DEEP)
}

#[test]
fn deep_nesting_is_refused_in_every_syntax() {
    assert_refused(&format!("name = {}", nested("[", "]")), "limit");
    assert_refused(&format!("name = {}", nested("{a=", "}")), "limit");
    assert_refused(&format!("[{}a]", "a.".repeat(DEEP)), "limit");
    assert_refused(&format!("{{\"name\": {}}}", nested("[", "]")), "limit");
    assert_refused(&format!("digraph {}", nested("{", "}")), "limit");
    assert_refused(&nested("<graphml>", "</graphml>"), "not a yEd diagram");
    assert_refused(&GRAPHML.replace("e_Off", &nested("[", "]")), "longer than the limit");
    for script in [
        nested("(", ")"),
        "(".repeat(900),
        "[".repeat(900),
        "!".repeat(900),
        "x ? x : ".repeat(900),
        "x == ".repeat(900),
    ] {
        assert_refused(&loops("", &[(&script, "")]), "limit");
    }
    for script in ["{".repeat(900), "if (x) ".repeat(900), "x = ".repeat(900)] {
        assert_refused(&loops("", &[("", &script)]), "limit");
    }
}

#[test]
fn long_expressions_and_numbers_are_refused() {
    let (sum, digits) = ("1 + ".repeat(1_000_000) + "1", "9".repeat(40));
    assert_refused(&NATIVE.replace("größe + coins", &sum), "limit of 10000 tokens");
    assert_refused(&loops(&format!("x = {sum}"), &[("", "")]), "limit of 10000 tokens");
    assert_refused(&NATIVE.replace("\"MAX\": 3", &format!("\"MAX\": {digits}")), "64-bit range");
    assert_refused(&format!("constants.N = {digits}"), "64-bit range");
    assert_refused(&loops(&format!("x = {digits}"), &[("", "")]), "2^53");
    assert_refused(&loops(&format!("x = 3; {}", "x *= 9007199254740991;".repeat(5)), &[("", "")]), "2^53");
}

#[test]
fn small_files_cannot_expand_without_bound() {
    assert_refused(&loops("", &[("", &"x = x + x;".repeat(100))]), "limit of 1000");
    assert_refused(&loops("", &[(&format!("x{} > 0", " % 7".repeat(100)), "")]), "limit");
    let nodes: String = (0..1000).map(|id| format!("{id} ")).collect();
    assert_refused(&format!("digraph {{ {{ {nodes} }} -> {{ {nodes} }} }}"), "limit of 200000");
    let label = "x".repeat(100_000) + &"|".repeat(20);
    let few: String = (0..400).map(|id| format!("{id} ")).collect();
    assert_refused(&format!("digraph {{ __start0 -> 0 {{ {few} }} -> {{ {few} }} [label=\"i/{label}\"] }}"), "limit");
    let entities = r#"<!DOCTYPE g [<!ENTITY a "ha"><!ENTITY b "&a;&a;&a;&a;">]><graphml>&b;</graphml>"#;
    assert_refused(entities, "DOCTYPE is not allowed");
}

#[test]
fn counts_have_limits() {
    let variables: String = (0..=1000).map(|id| format!("v{id} = 0;")).collect();
    assert_refused(&loops(&variables, &[("", "")]), "more variables than the limit of 1000");
    assert_refused(&format!("name = [{}]", "1,".repeat(3_000_000)), "values and brackets than the limit");
    let steps = "\"stop\", ".repeat(200_000);
    assert_refused(&NATIVE.replace("\"path\": [", &format!("\"path\": [{steps}")), "more traps than the limit");
    let locations: String = (0..100_000).map(|id| format!("\"{id}\", ")).collect();
    assert_refused(&NATIVE.replace("\"from\": [", &format!("\"from\": [{locations}")), "more locations than the limit");
    assert_eq!(import(&loops(&variables.replacen("v0 = 0;", "", 1), &[("", "")])).model.variables.len(), 1000);
}
