//! Random well-typed models that use every form of the language for data.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::sample::{PARAMETERS, Sample, Transition, VARIABLES};
use super::tree::{Tree, Type};

struct Generator {
    rng: ChaCha8Rng,
    names: Vec<(String, Type)>,
    /// Name, the type of the argument, and that of the result.
    definitions: Vec<(&'static str, Type, Type)>,
    /// The scalar that this model's collections are mostly about.
    key: Type,
    /// Whether keys may be named, ordered and counted with.
    breaks_symmetry: bool,
}

fn apply<const N: usize>(operator: &'static str, parts: [Tree; N]) -> Tree {
    Tree::Apply(operator, parts.into())
}

impl Type {
    /// What a loop over it gives, and what an index into it does.
    fn parts(&self) -> Option<(Type, Option<Type>)> {
        match self {
            Self::List(item, _) => Some(((**item).clone(), Some((**item).clone()))),
            Self::Set(item, _) => Some(((**item).clone(), None)),
            Self::Map(key, value, _) | Self::Array(key, value) => Some(((**key).clone(), Some((**value).clone()))),
            _ => None,
        }
    }

    /// Whether an expression of the one can stand for the other.
    fn is_like(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Int(_), Self::Int(_)) => true,
            (Self::List(one, _), Self::List(two, _)) | (Self::Set(one, _), Self::Set(two, _)) => one.is_like(two),
            _ => self == other,
        }
    }
}

/// The tester can steer every choice of transition in it, unless it `has_rivals`.
pub fn sample(seed: u64, has_rivals: bool) -> Sample {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let key = [Type::Key, Type::Key, Type::Token, Type::Colour][seed as usize % 4].clone();
    let mut own =
        Generator { breaks_symmetry: rng.random_bool(0.3), rng, names: Vec::new(), definitions: Vec::new(), key };
    let mut sample = Sample { variables: vec![own.collection_type()], ..Sample::default() };
    sample.variables.extend(own.chance(0.3).then(|| own.collection_type()));
    sample.variables.extend(own.chance(0.6).then(|| own.scalar_type()));
    own.names = VARIABLES.iter().zip(&sample.variables).map(|(name, ty)| ((*name).into(), ty.clone())).collect();
    for (name, result) in [("d", Type::Bool), ("e", sample.variables[0].clone())] {
        let argument = own.key.clone();
        sample.definitions.push((name, own.with("a", argument.clone(), |own| own.tree(&result, 2))));
        own.definitions.push((name, argument, result));
    }
    let state = own.names.clone();
    for input in 0..own.rng.random_range(3..5) {
        let mut parameters = vec![own.key.clone()];
        let more = [
            Type::Int(1),
            Type::Pair,
            Type::List(Type::Int(1).into(), 2),
            Type::Set(Type::Key.into(), 2),
            own.key.clone(),
        ];
        parameters.extend(own.chance(0.5).then(|| own.one_of(&more)));
        let scope = PARAMETERS.iter().zip(&parameters).map(|(name, ty)| ((*name).into(), ty.clone()));
        own.names = state.iter().cloned().chain(scope).collect();
        sample.inputs.push(parameters);
        let guard = if input == 0 { Tree::Bool(true) } else { own.tree(&Type::Bool, 2) };
        let other = if has_rivals { own.tree(&Type::Bool, 1) } else { apply("!", [guard.clone()]) };
        for guard in [guard].into_iter().chain((input > 0).then_some(other)) {
            let (transition, when) = own.transition(input, guard, &sample.variables);
            sample.traps.extend((sample.traps.len() < 4 && input > 0).then_some((sample.transitions.len(), when)));
            sample.transitions.push(transition);
        }
    }
    sample
}

impl Generator {
    fn chance(&mut self, chance: f64) -> bool {
        self.rng.random_bool(chance)
    }

    fn one_of<T: Clone>(&mut self, options: &[T]) -> T {
        options.choose(&mut self.rng).expect("there is an option").clone()
    }

    fn with<T>(&mut self, name: &str, ty: Type, make: impl FnOnce(&mut Self) -> T) -> T {
        self.names.push((name.into(), ty));
        (make(self), self.names.pop()).0
    }

    fn scalar_type(&mut self) -> Type {
        self.one_of(&[Type::Int(2), Type::Bool, self.key.clone(), self.key.clone(), Type::Pair])
    }

    fn collection_type(&mut self) -> Type {
        let (key, small) = (Box::new(self.key.clone()), Type::List(Type::Int(1).into(), 1));
        let value = Box::new(self.one_of(&[Type::Int(1), Type::Bool, self.key.clone(), small, Type::Pair]));
        let item = Box::new(self.one_of(&[self.key.clone(), self.key.clone(), Type::Pair, Type::Int(1)]));
        let index = Box::new(if self.key == Type::Token { Type::Colour } else { self.key.clone() });
        let capacity = self.rng.random_range(2..4);
        self.one_of(&[
            Type::List(item, capacity),
            Type::Set(key.clone(), 2),
            Type::Map(key, value.clone(), 2),
            Type::Array(index, value),
        ])
    }

    /// With a condition for a trap on it.
    fn transition(&mut self, input: usize, guard: Tree, variables: &[Type]) -> (Transition, Tree) {
        let known = self.names.len();
        let ty = self.one_of(&[Type::Int(3), Type::Bool, self.key.clone(), variables[0].clone(), variables[0].clone()]);
        let is_chosen = ty.parts().is_none() && self.chance(0.3);
        let output = self.chance(0.7).then(|| (ty.clone(), (!is_chosen).then(|| self.tree(&ty, 1))));
        self.names.extend(output.iter().map(|_| ("r".into(), ty.clone())));
        let expect = if is_chosen && self.chance(0.4) { self.tree(&Type::Bool, 1) } else { Tree::Bool(true) };
        let mut update: Vec<(Tree, Tree)> = Vec::new();
        for turn in 0..self.rng.random_range(usize::from(input == 0)..3) {
            let variable = if turn == 0 { 0 } else { self.rng.random_range(0..variables.len()) };
            let (path, ty) = self.path(Tree::Name(VARIABLES[variable].into()), &variables[variable]);
            let value = if input == 0 { self.grown(path.clone(), &ty, 0) } else { self.tree(&ty, 2) };
            // After a whole `[]`, the direct reading would not know a map from a list.
            let is_new = update.iter().all(|(known, _)| !path.to_string().starts_with(&known.to_string()));
            update.extend(is_new.then_some((path, value)));
        }
        let when = self.tree(&Type::Bool, 2);
        self.names.truncate(known);
        (Transition { input, guard, output, expect, update }, when)
    }

    fn path(&mut self, root: Tree, ty: &Type) -> (Tree, Type) {
        match ty {
            Type::Pair if self.chance(0.5) => (Tree::Field(root.into(), 1), Type::Int(1)),
            Type::List(item, _) if self.chance(0.15) => {
                let index = self.tree(&Type::Int(1), 0);
                self.path(apply("[]", [root, index]), item)
            }
            Type::Map(key, value, _) | Type::Array(key, value) if self.chance(0.6) => {
                let key = self.tree(key, 0);
                let path = apply("[]", [root, key]);
                if self.chance(0.3) { self.path(path, value) } else { (path, (**value).clone()) }
            }
            _ => (root, ty.clone()),
        }
    }

    /// `old` with something added, if it is a collection.
    fn grown(&mut self, old: Tree, ty: &Type, depth: usize) -> Tree {
        match ty {
            Type::List(item, _) => {
                let new = Tree::List((0..self.one_of(&[1, 1, 1, 2])).map(|_| self.tree(item, depth)).collect());
                if self.chance(0.7) { apply("+", [old, new]) } else { apply("+", [new, old]) }
            }
            Type::Set(item, _) => apply("add", [old, self.tree(item, depth)]),
            Type::Map(key, value, _) | Type::Array(key, value) => {
                apply("put", [old, self.tree(key, depth), self.tree(value, depth)])
            }
            _ => self.tree(ty, 1),
        }
    }

    fn name_like(&mut self, wanted: impl Fn(&Type) -> bool) -> Option<(Tree, Type)> {
        let names: Vec<_> = self.names.iter().filter(|own| wanted(&own.1)).cloned().collect();
        // Parameters and the names of loops come last, and should be used most.
        let (name, ty) =
            names.get(self.rng.random_range(0..names.len().max(1) + 1).min(names.len().saturating_sub(1)))?;
        Some((Tree::Name(name.clone()), ty.clone()))
    }

    /// One that is never plain `[]`.
    fn collection(&mut self, depth: usize) -> (Tree, Type) {
        let (name, ty) = self.name_like(|ty| ty.parts().is_some()).expect("the first variable is one");
        (if depth > 0 && self.chance(0.3) { self.changed(name, &ty, depth - 1) } else { name }, ty)
    }

    fn bind(&mut self, function: &'static str, over: Tree, item: Type, result: &Type, depth: usize) -> Tree {
        let name = format!("x{}", self.names.len());
        let body = self.with(&name, item, |own| own.tree(result, depth));
        Tree::Bind(function, name, [over, body].into())
    }

    fn over_something(&mut self, function: &'static str, result: &Type, depth: usize) -> Tree {
        let (over, ty) = self.collection(depth);
        let (over, item) = match ty.parts() {
            Some((item, _)) if self.key == Type::Token || self.chance(0.8) => (over, item),
            _ => (Tree::Each(self.key.clone()), self.key.clone()),
        };
        self.bind(function, over, item, result, depth)
    }

    fn changed(&mut self, old: Tree, ty: &Type, depth: usize) -> Tree {
        let (item, value) = ty.parts().expect("it is a collection");
        match (self.rng.random_range(0..7), ty) {
            (0, Type::List(..)) => apply("tail", [old]),
            (0 | 1, _) if !matches!(ty, Type::Array(..)) => apply("remove", [old, self.tree(&item, 0)]),
            (2, _) if !matches!(ty, Type::Array(..)) => self.bind("filter", old, item, &Type::Bool, depth.max(1)),
            (3, _) => self.bind("map", old, item.clone(), &value.unwrap_or(item), depth),
            _ => self.grown(old, ty, depth),
        }
    }

    fn atom(&mut self, ty: &Type) -> Tree {
        let is_free = self.breaks_symmetry || !matches!(ty, Type::Key | Type::Colour);
        let name = self.name_like(|own| own.is_like(ty)).filter(|_| !is_free || self.chance(0.75));
        name.map(|name| name.0).unwrap_or_else(|| match ty {
            Type::Int(_) => Tree::Int(self.one_of(&[0, 1, 1, 2])),
            Type::Key => Tree::Int(self.rng.random_range(1..4)),
            Type::Bool => Tree::Bool(self.chance(0.5)),
            Type::Colour => Tree::Colour(self.rng.random_range(0..2)),
            Type::Token => {
                self.name_like(|own| own == ty).filter(|_| self.chance(0.7)).map_or(Tree::Null, |name| name.0)
            }
            Type::Pair => Tree::Pair([self.atom(&Type::Key), self.atom(&Type::Int(1))].into()),
            Type::List(item, _) => Tree::List(vec![self.atom(item)]),
            Type::Set(item, _) => apply("add", [Tree::List(Vec::new()), self.atom(item)]),
            Type::Map(key, value, _) => apply("put", [Tree::List(Vec::new()), self.atom(key), self.atom(value)]),
            Type::Array(key, value) => self.bind("map", Tree::Each((**key).clone()), (**key).clone(), value, 0),
        })
    }

    fn tree(&mut self, ty: &Type, depth: usize) -> Tree {
        let Some(depth) = depth.checked_sub(1) else { return self.atom(ty) };
        if self.chance(0.08) {
            return apply("?", [self.tree(&Type::Bool, depth.max(1) - 1), self.tree(ty, depth), self.tree(ty, depth)]);
        }
        if let Some((name, argument, _)) =
            self.definitions.iter().find(|own| own.2 == *ty).cloned().filter(|_| self.chance(0.15))
        {
            return apply(name, [self.tree(&argument, depth.min(1))]);
        }
        let (collection, own) = self.collection(depth);
        let (item, value) = own.parts().expect("it is a collection");
        if let Some(value) = value.filter(|value| (value.is_like(ty) || *value == Type::Pair) && self.chance(0.35)) {
            let index =
                if let Type::List(..) = own { self.tree(&Type::Int(1), depth.min(1)) } else { self.tree(&item, 0) };
            match (apply("[]", [collection.clone(), index]), ty) {
                (found, _) if value.is_like(ty) => return found,
                (pair, Type::Key | Type::Int(_)) => return Tree::Field(pair.into(), usize::from(*ty != Type::Key)),
                _ => {}
            }
        }
        match (ty, self.rng.random_range(0..10)) {
            (Type::Bool, 0 | 1) => apply("in", [self.tree(&item, 0), collection]),
            (Type::Bool, 2) => {
                apply(self.one_of(&["&&", "||"]), [self.tree(ty, depth + 1), self.tree(ty, depth.max(1))])
            }
            (Type::Bool, 3) => apply("!", [self.tree(ty, depth + 1)]),
            (Type::Bool, 4 | 5) => {
                let function = self.one_of(&["all", "any"]);
                if depth > 0 { self.over_something(function, ty, depth) } else { self.comparison(0) }
            }
            (Type::Bool, 6) => apply(self.one_of(&["==", "!="]), [collection, self.tree(&own, depth)]),
            (Type::Bool, _) => self.comparison(depth.max(1)),
            (Type::Int(_), 0..4) => apply("size", [collection]),
            (Type::Int(_), 4) => self.over_something("sum", ty, depth),
            (Type::Int(_), 5 | 6) => apply(self.one_of(&["+", "-", "min"]), [self.tree(ty, depth), self.tree(ty, 0)]),
            (Type::Key, 0) if self.breaks_symmetry => apply("+", [self.atom(ty), Tree::Int(1)]),
            (Type::Key | Type::Int(_), 7 | 8) if let Some((pair, _)) = self.name_like(|own| *own == Type::Pair) => {
                Tree::Field(pair.into(), usize::from(*ty != Type::Key))
            }
            (Type::Set(key, _), 0..3) if matches!(own, Type::Map(..)) && **key == item => apply("keys", [collection]),
            (Type::Set(key, _), 0) if **key != Type::Token => {
                self.bind("filter", Tree::Each((**key).clone()), (**key).clone(), &Type::Bool, 1)
            }
            (_, 0..8) if ty.parts().is_some() => {
                let old = self.tree(ty, depth);
                self.changed(old, ty, depth)
            }
            _ => self.atom(ty),
        }
    }

    fn comparison(&mut self, depth: usize) -> Tree {
        let ty = self.one_of(&[Type::Int(2), self.key.clone()]);
        let is_ordered = matches!(ty, Type::Int(_)) || (ty == Type::Key && self.breaks_symmetry);
        let operator = self.one_of(&["==", "!=", "<", ">="][..if is_ordered { 4 } else { 2 }]);
        apply(operator, [self.tree(&ty, depth), self.tree(&ty, 0)])
    }
}
