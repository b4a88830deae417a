//! A successor generator (Helmert, 2006): a tree of tests on the state, so that only the inputs that may be legal are
//! looked at. Exact.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};
use xrpt_model::{Expr, Scope};

/// More tests than this on the way to one item seldom rule out anything more.
const DEEPEST: usize = 4;

#[derive(Default)]
pub(super) struct Generator {
    items: Vec<usize>,
    children: Vec<(Expr, Generator)>,
}

impl Generator {
    /// Each item comes with a condition, and may come several times. The tests that fail in `typical` go first.
    pub(super) fn new<'e>(conditions: impl Iterator<Item = (usize, &'e Expr)> + Clone, typical: &Scope) -> Self {
        let mut uses = FxHashMap::<&Expr, usize>::default();
        conditions
            .clone()
            .flat_map(|(_, condition)| condition.conjuncts())
            .for_each(|test| *uses.entry(test).or_default() += 1);
        let with_tests = |(item, condition): (usize, &'e Expr)| {
            let mut tests: Vec<_> = condition.conjuncts().iter().collect();
            tests.sort_by_cached_key(|&test| (test.holds(typical), std::cmp::Reverse(uses[test])));
            tests.truncate(DEEPEST);
            (item, tests)
        };
        Self::grouped(conditions.map(with_tests).collect(), 0)
    }

    fn grouped(entries: Vec<(usize, Vec<&Expr>)>, depth: usize) -> Self {
        let (mut items, mut groups) = (Vec::new(), IndexMap::<_, Vec<_>, FxBuildHasher>::default());
        let is_alone = entries.len() == 1;
        for (item, tests) in entries {
            match tests.get(depth).filter(|_| !is_alone) {
                Some(&test) => groups.entry(test).or_default().push((item, tests)),
                None => items.push(item),
            }
        }
        let children = groups.into_iter().map(|(test, entries)| (test.clone(), Self::grouped(entries, depth + 1)));
        Self { items, children: children.collect() }
    }

    /// In rising order: every item whose condition holds, and maybe others. With the number of tests made.
    pub(super) fn candidates(&self, scope: &Scope) -> (Vec<usize>, usize) {
        let mut items = Vec::new();
        let tests = self.collect(scope, &mut items);
        items.sort_unstable();
        items.dedup();
        (items, tests)
    }

    fn collect(&self, scope: &Scope, items: &mut Vec<usize>) -> usize {
        items.extend(&self.items);
        let passed = self.children.iter().filter(|(test, _)| test.holds(scope));
        self.children.len() + passed.map(|(_, child)| child.collect(scope, items)).sum::<usize>()
    }
}
