//! One name for all the states that differ only by a renaming, by colour refinement (as in McKay, 1981).
//! The name is always a renaming of the state, so equal names are a proof. Alike states nearly always get equal ones.

use super::{CellRole, Kind, Owner, Shape, Symmetry};
use crate::Value;

/// A class, and one of its values that is not fixed.
type Item = (usize, Value);

fn mix(hash: u64, more: u64) -> u64 {
    let product = (hash.rotate_left(23) ^ more).wrapping_add(0x632b_e59b_d9b4_e019).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    product ^ (product >> 29)
}

/// One round of refinement on one state.
struct Round<'a> {
    symmetry: &'a Symmetry,
    values: &'a [Value],
    /// Per cell, its item.
    items: &'a [Option<usize>],
    colours: &'a [u64],
}

impl Round<'_> {
    fn plain(&self, cell: usize) -> u64 {
        self.symmetry.masked[cell].map_or(self.values[cell] as u64, |_| 0)
    }

    /// A hash of the value at `start` that no renaming changes.
    fn digest(&self, shape: &Shape, start: usize) -> u64 {
        match shape {
            // Its cell may hold a name that depends on its place.
            Shape::Clock => 0,
            Shape::Scalar(_) | Shape::Token => self.items[start].map_or(self.plain(start), |item| !self.colours[item]),
            Shape::Record(_) => {
                shape.fields().fold(0, |hash, (_, field, at)| mix(hash, self.digest(field, start + at)))
            }
            Shape::Collection(own) => own.starts(&self.values[start..]).fold(0, |hash: u64, entry| {
                let entry = own.parts().fold(0, |hash, (part, at)| mix(hash, self.digest(part, start + entry + at)));
                if own.kind == Kind::List { mix(hash, entry) } else { hash.wrapping_add(entry) }
            }),
        }
    }

    /// Adds to each item's new colour where it stands.
    fn spread(&self, shape: &Shape, start: usize, place: u64, new: &mut [u64]) {
        match shape {
            Shape::Scalar(_) | Shape::Token | Shape::Clock => {
                self.items[start].iter().for_each(|&item| new[item] = new[item].wrapping_add(mix(place, 1)));
            }
            Shape::Record(_) => {
                shape.fields().for_each(|(_, field, at)| self.spread(field, start + at, mix(place, at as u64), new));
            }
            Shape::Collection(own) => {
                for entry in own.starts(&self.values[start..]) {
                    let content =
                        || own.parts().fold(0, |hash, (part, at)| mix(hash, self.digest(part, start + entry + at)));
                    let place = mix(place, if own.kind == Kind::List { entry as u64 } else { content() });
                    own.parts()
                        .for_each(|(part, at)| self.spread(part, start + entry + at, mix(place, at as u64), new));
                }
            }
        }
    }
}

impl Symmetry {
    fn item(&self, owner: Owner, cell: usize, value: Value) -> Option<Item> {
        let class = self.scalarset(owner, cell)?;
        let is_masked = matches!(owner, Owner::Variables) && self.masked[cell].is_some();
        (!is_masked && self.classes[class].fixed.binary_search(&value).is_err()).then_some((class, value))
    }

    /// The items in `states`, sorted by class and then in an order that does not depend on their values.
    fn ranked(&self, states: &[&[Value]]) -> Vec<Item> {
        let (fields, mut found) = (&self.layout.variables, Vec::new());
        let mut number =
            |item| found.iter().position(|known| *known == item).unwrap_or_else(|| (found.len(), found.push(item)).0);
        let mut items = vec![vec![None; fields.cells().len()]; states.len()];
        for (values, items) in states.iter().zip(&mut items) {
            for cell in fields.used(values) {
                items[cell] = self.item(Owner::Variables, cell, values[cell]).map(&mut number);
            }
        }
        let (mut colours, mut order) = (vec![0; found.len()], Vec::from_iter(0..found.len()));
        let mut ties = usize::MAX;
        while found.len() > 1 {
            let mut new: Vec<_> = colours.iter().map(|&colour| mix(colour, 0)).collect();
            for (index, (values, items)) in states.iter().zip(&items).enumerate() {
                let round = Round { symmetry: self, values, items, colours: &colours };
                for field in fields.list() {
                    round.spread(
                        &field.shape,
                        field.cells.start,
                        mix(index as u64, field.cells.start as u64),
                        &mut new,
                    );
                }
            }
            colours = new;
            order.sort_unstable_by_key(|&item| (found[item].0, colours[item], found[item].1));
            let tied = order.windows(2).filter(|pair| colours[pair[0]] == colours[pair[1]]).map(|pair| pair[0]);
            let tied: Vec<_> = tied.collect();
            let Some(&first) = tied.first() else { break };
            // Where a round tells no more apart, any one of the tied items may as well go first.
            if tied.len() >= std::mem::replace(&mut ties, tied.len()) {
                colours[first] = mix(colours[first], 2);
            }
        }
        order.into_iter().map(|item| found[item]).collect()
    }

    /// The values of `class` that are neither fixed nor `taken`, least first.
    fn spare<'a>(&'a self, class: usize, taken: &'a [Value]) -> impl Iterator<Item = Value> {
        let own = &self.classes[class];
        own.ty.iter().flat_map(|ty| ty.values()).filter(|value| !own.fixed.contains(value) && !taken.contains(value))
    }

    /// The name of `states`, which are renamed together.
    pub fn canonical(&self, states: &[&[Value]]) -> Vec<Value> {
        let ranked = self.ranked(states);
        let classes = ranked.chunk_by(|one, other| one.0 == other.0);
        let mut names: Vec<_> = classes.flat_map(|items| items.iter().zip(self.spare(items[0].0, &[]))).collect();
        names.sort_unstable();
        let mut canonical = Vec::new();
        for values in states {
            let masked = |(cell, &value): (usize, &Value)| self.masked.get(cell).copied().flatten().unwrap_or(value);
            let values: Vec<_> = values.iter().enumerate().map(masked).collect();
            canonical.extend(self.layout.variables.renamed(&values, |cell, value| {
                let name = |item| names.binary_search_by_key(&item, |name| *name.0).ok();
                self.item(Owner::Variables, cell, value).and_then(name).map_or(value, |at| names[at].1)
            }));
        }
        canonical
    }

    /// The `messages` of a step from the state `from`, as the same step from `to`, which has the same name.
    pub fn carried_over<const N: usize>(
        &self,
        from: &[Value],
        to: &[Value],
        messages: [(Option<Owner>, &[Value]); N],
    ) -> [Vec<Value>; N] {
        let mut pairs: Vec<_> = self.ranked(&[from]).into_iter().zip(self.ranked(&[to])).collect();
        let mut tokens = self.layout.variables.tokens(to);
        messages.map(|(owner, values)| {
            let Some(owner) = owner else { return values.into() };
            self.fields(owner).renamed(values, |cell, value| {
                let Some(item) = self.item(owner, cell, value) else { return value };
                if let Some((_, known)) = pairs.iter().find(|pair| pair.0 == item) {
                    return known.1;
                }
                let is_token = self.fields(owner).cells()[cell].role == CellRole::Token;
                let of_class = || pairs.iter().filter(|pair| pair.1.0 == item.0).map(|pair| pair.1.1).collect();
                let taken = if is_token { tokens.clone() } else { of_class() };
                let new = self.spare(item.0, &taken).next().unwrap_or(value);
                tokens.extend(is_token.then_some(new));
                pairs.push((item, (item.0, new)));
                new
            })
        })
    }
}
