//! The variables and strings of all scripts. Sorts are inferred by joining whatever is compared or assigned.

use indexmap::{IndexMap, IndexSet};
use xrpt_model::{Expr, Value};
use xrpt_source::Span;

use crate::limits;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::graphwalker) enum Sort {
    Int,
    Bool,
    Text,
}

/// Stands for values that must have one sort.
pub(super) type Class = usize;
pub(super) const INT: Class = 0;
pub(super) const BOOL: Class = 1;

/// The model that owns a variable, or `None` for the global scope.
pub(in crate::graphwalker) type Owner = Option<usize>;

pub(in crate::graphwalker) struct Symbols {
    /// With the place of the first use.
    pub(in crate::graphwalker) variables: IndexMap<(Owner, String), (Class, Span)>,
    pub(in crate::graphwalker) strings: IndexSet<String>,
    /// The variables that can be null, each with the added boolean that says whether it has a value.
    pub(in crate::graphwalker) nullable: IndexMap<usize, usize>,
    /// The variables that are declared without a value.
    pub(in crate::graphwalker) bare: IndexSet<usize>,
    /// The arrays, each with the added integer that is its length, or -1 until it is assigned.
    /// An array's sort is that of its items.
    pub(in crate::graphwalker) arrays: IndexMap<usize, usize>,
    /// What can go wrong with arrays: the script, the cause, and advice.
    pub(in crate::graphwalker) hazards: Vec<(Span, String, String)>,
    /// Each use of a string.
    literals: Vec<(Class, Value)>,
    /// A union-find forest, with sorts at the roots.
    classes: Vec<(Class, Option<Sort>)>,
}

impl Symbols {
    pub(in crate::graphwalker) fn new() -> Self {
        let classes = vec![(INT, Some(Sort::Int)), (BOOL, Some(Sort::Bool))];
        Self {
            variables: IndexMap::new(),
            strings: IndexSet::new(),
            nullable: IndexMap::new(),
            bare: IndexSet::new(),
            arrays: IndexMap::new(),
            hazards: Vec::new(),
            literals: Vec::new(),
            classes,
        }
    }

    pub(super) fn class(&mut self, sort: Option<Sort>) -> Class {
        self.classes.push((self.classes.len(), sort));
        self.classes.len() - 1
    }

    fn root(&self, mut class: Class) -> Class {
        while self.classes[class].0 != class {
            class = self.classes[class].0;
        }
        class
    }

    pub(super) fn variable(&mut self, owner: Owner, name: &str, span: &Span) -> Result<(usize, Class), String> {
        let key = (owner, name.to_owned());
        if let Some((id, _, (class, _))) = self.variables.get_full(&key) {
            return Ok((id, *class));
        }
        if self.variables.len() == limits::SCRIPT_VARIABLES {
            return Err(format!("there are more variables than the limit of {}", limits::SCRIPT_VARIABLES));
        }
        let class = self.class(None);
        Ok((self.variables.insert_full(key, (class, span.clone())).0, class))
    }

    /// The boolean that says whether `variable`, which can be null from now on, has a value.
    pub(super) fn presence(&mut self, variable: usize) -> Result<usize, String> {
        let flag = self.companion(variable, "is set", BOOL)?;
        self.nullable.insert(variable, flag);
        Ok(flag)
    }

    /// The length of `variable`, which is an array from now on.
    pub(super) fn length(&mut self, variable: usize) -> Result<usize, String> {
        let length = self.companion(variable, "length", INT)?;
        self.arrays.insert(variable, length);
        Ok(length)
    }

    /// Whether `variable` stands for the items or the length of an array.
    pub(in crate::graphwalker) fn is_of_array(&self, variable: usize) -> bool {
        self.arrays.iter().any(|(&items, &length)| variable == items || variable == length)
    }

    fn companion(&mut self, variable: usize, role: &str, wanted: Class) -> Result<usize, String> {
        let Some(((owner, name), (_, span))) = self.variables.get_index(variable) else {
            return Err("it reads nothing".into());
        };
        let (companion, class) = self.variable(*owner, &format!("{name} {role}"), &span.clone())?;
        self.join(class, wanted).map(|_| companion)
    }

    /// The assignments that make `variable` null. Arithmetic and `!` take null for 0 and false.
    pub(super) fn nulling(&self, variable: usize) -> impl Iterator<Item = (usize, Expr)> + use<> {
        let blank = match self.sort(variable) {
            Sort::Int => Some(Expr::Int(0)),
            Sort::Bool => Some(Expr::FALSE),
            Sort::Text => None,
        };
        let flag = self.nullable.get(&variable).map(|&flag| (flag, Expr::FALSE));
        blank.map(|blank| (variable, blank)).into_iter().chain(flag)
    }

    pub(super) fn string(&mut self, text: &str) -> (Value, Class) {
        let (member, class) = (self.strings.insert_full(text.into()).0 as Value, self.class(Some(Sort::Text)));
        self.literals.push((class, member));
        (member, class)
    }

    pub(super) fn join(&mut self, one: Class, other: Class) -> Result<Class, String> {
        let (one, other) = (self.root(one), self.root(other));
        let described = |sort| match sort {
            Sort::Int => "an integer",
            Sort::Bool => "a boolean",
            Sort::Text => "a string",
        };
        match (self.classes[one].1, self.classes[other].1) {
            (Some(a), Some(b)) if a != b => Err(format!("it uses {} as {}", described(a), described(b))),
            (a, b) => {
                self.classes[one.max(other)].0 = one.min(other);
                self.classes[one.min(other)].1 = a.or(b);
                Ok(one.min(other))
            }
        }
    }

    /// Any sort would do for a variable that is only ever compared with its like.
    pub(in crate::graphwalker) fn sort(&self, variable: usize) -> Sort {
        self.sort_of(self.variables[variable].0)
    }

    pub(super) fn sort_of(&self, class: Class) -> Sort {
        self.classes[self.root(class)].1.unwrap_or(Sort::Bool)
    }

    pub(super) fn any_value(&self, class: Class) -> Expr {
        let string = self.literals.iter().find(|(own, _)| self.root(*own) == self.root(class));
        let other = if self.sort_of(class) == Sort::Int { Expr::Int(0) } else { Expr::FALSE };
        string.map_or(other, |(_, member)| Expr::Member(*member))
    }

    /// The strings that the variable can hold or be compared with.
    pub(in crate::graphwalker) fn members(&self, variable: usize) -> Vec<Value> {
        let root = self.root(self.variables[variable].0);
        self.literals.iter().filter(|(class, _)| self.root(*class) == root).map(|(_, member)| *member).collect()
    }
}
