//! Seeded mutations of every sample. Each must load, convert and draw, or be refused with a message; none may panic.
//!
//! `XRPT_FUZZ_ROUNDS` sets the number per sample, for a longer search.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use xrpt_formats::{draw_dot, draw_mermaid, load};
use xrpt_source::{Source, render};

use crate::graphwalker::loops;
use crate::{GRAPHML, NATIVE, SAMPLES, import_all};

const PIECES: &str = "( ) [ ] { } < > \" ' \\ / /* */ // # , ; : . .. = == ! - + ++ += * % ? && || | & -> \n \t \u{a0} é “ 😀 \
    0 1 -1 2 0.5 1e400 9007199254740992 9223372036854775807 -9223372036854775808 18446744073709551616 true null x y \
    'a' global. if else Math.abs( min( after( größe coins hue <br/> &#0; &amp; BLOCKED REQTAG: INIT: SHARED: weight= __start0";

fn rounds() -> u64 {
    std::env::var("XRPT_FUZZ_ROUNDS").map_or(1500, |rounds| rounds.parse().unwrap())
}

fn mutated(text: &str, rng: &mut ChaCha8Rng) -> String {
    let pieces: Vec<_> = PIECES.split(' ').chain([" ", ""]).collect();
    let mut words: Vec<_> = text
        .split_inclusive(|c: char| !c.is_alphanumeric())
        .flat_map(|word| {
            let (stem, mark) = word.split_at(word.trim_end_matches(|c: char| !c.is_alphanumeric()).len());
            [stem, mark]
        })
        .filter(|word| !word.is_empty())
        .collect();
    for _ in 0..rng.random_range(1..4) {
        let at = rng.random_range(0..words.len());
        match rng.random_range(0..4) {
            0 => words.insert(at, pieces.choose(rng).unwrap()),
            1 => words[at] = pieces.choose(rng).unwrap(),
            2 => words[at] = words.choose(rng).unwrap(),
            _ => words[at..].iter_mut().take(rng.random_range(1..12)).for_each(|word| *word = ""),
        }
    }
    words.concat()
}

/// Whether it loaded.
fn survives(text: &str) -> bool {
    let attempt = || match import_all(&[text], None) {
        Ok(loaded) => {
            render(&loaded.warnings, true);
            assert!(draw_dot(&loaded.model).ends_with("}\n") && draw_mermaid(&loaded.model).starts_with("flowchart"));
            true
        }
        Err(message) => {
            assert!(message.starts_with("error: "), "{message}");
            false
        }
    };
    std::panic::catch_unwind(attempt).unwrap_or_else(|_| panic!("on this input:\n{text}"))
}

fn explore(make: impl Fn(&mut ChaCha8Rng) -> String) {
    let loaded = (0..rounds()).filter(|&seed| survives(&make(&mut ChaCha8Rng::seed_from_u64(seed)))).count() as u64;
    assert!(loaded > rounds() / 100 && loaded < rounds(), "{loaded} loaded: the mutations miss one side");
}

#[test]
fn whole_files() {
    SAMPLES.into_iter().for_each(|sample| explore(|rng| mutated(sample, rng)));
    explore(|rng| {
        mutated(r#"digraph { __start0 -> a a [label="{A|x}"] a -> a [label="i:0.5"] a -> b [label="i:0.5"] }"#, rng)
    });
}

#[test]
fn expressions_scripts_and_labels() {
    let quoted = |text: String| serde_json::to_string(&text).unwrap();
    let expression = "lit?größe*2/3>=-min(coins,MAX)%2:!(hue=='red')";
    explore(|rng| NATIVE.replace("\"hue != 'grün'\"", &quoted(mutated(expression, rng))));
    explore(|rng| loops("x=1;y=2", &[(&mutated("x*2-y<9&&!(x%3==1)", rng), "x+=y;y--")]));
    explore(|rng| loops("x=1;y=2", &[("x<50", &mutated("if(x>y){y=2*x}else{x-=y%4};x=x+1", rng))]));
    let (guard, action) = ("a.length<3&&a[x]!=2", "a.push(x);a[0]=a.indexOf(1)<0?1:2;if(a.includes(2))x=a.pop()");
    explore(|rng| loops("x=1;a=[0]", &[(&mutated(guard, rng), action)]));
    explore(|rng| loops("x=1;a=[0]", &[(guard, &mutated(action, rng))]));
    let escaped = |text: String| text.replace('&', "&amp;").replace('<', "&lt;");
    explore(|rng| GRAPHML.replace("e_Off", &escaped(mutated("e_Off [uses>0]/uses=0; REQTAG:a,b weight=0.1", rng))));
}

#[test]
fn raw_bytes() {
    let mut refused = 0;
    for seed in 0..rounds() {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let mut bytes = SAMPLES.choose(&mut rng).unwrap().as_bytes().to_vec();
        bytes.truncate(rng.random_range(1..2 * bytes.len()));
        for reach in [4, bytes.len()] {
            let at = rng.random_range(0..reach.min(bytes.len()));
            bytes[at] = rng.random();
        }
        let outcome =
            Source::decode("model", &bytes).map_err(|error| vec![error]).and_then(|source| load(&source, &[]));
        refused += u64::from(outcome.is_err_and(|errors| render(&errors, false).starts_with("error: ")));
    }
    assert!(refused > rounds() / 2);
}
