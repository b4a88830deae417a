//! Which cells belong to which variable or parameter, and the other names that a model with data declares.

use std::ops::Range;

use super::shape::{Kind, MOST_TOKENS, NULL, OLDEST_CLOCK, Shape};
use crate::{Parameter, Type, Value};

/// A variable or a parameter as it was declared.
#[derive(Clone, Debug, PartialEq)]
pub struct Field {
    pub name: String,
    pub shape: Shape,
    pub cells: Range<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CellRole {
    Scalar,
    Token,
    Clock,
    /// Of a collection with this much room.
    Size(usize),
    /// It always holds the same key.
    ArrayKey,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Cell {
    pub ty: Type,
    pub role: CellRole,
    pub field: usize,
    /// The cell that has the same place in the first entry of each collection round it.
    pub column: usize,
    /// The size of the innermost collection round it.
    pub size: Option<usize>,
    /// It is inside a set, a map or an array.
    pub is_unordered: bool,
    /// How an expression would read it, unless it is inside a collection.
    pub name: Option<String>,
}

/// The variables of a model, or the parameters of a label.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Fields {
    pub(crate) list: Vec<Field>,
    pub(crate) cells: Vec<Cell>,
}

impl Fields {
    pub fn list(&self) -> &[Field] {
        &self.list
    }

    pub fn cells(&self) -> &[Cell] {
        &self.cells
    }

    /// The caller has checked that the cells are not too many.
    pub fn add_parameter(&mut self, name: &str, shape: Shape) -> &Field {
        self.add(name, shape, NULL + 1)
    }

    pub fn add_variable(&mut self, name: &str, shape: &Shape) -> &Field {
        self.add(name, shape.with_spare_room(), NULL)
    }

    fn add(&mut self, name: &str, shape: Shape, least_token: Value) -> &Field {
        let (start, ty) = (self.cells.len(), Type::Int { low: least_token, high: MOST_TOKENS });
        let (role, field, name_of_cell) = (CellRole::Token, self.list.len(), Some(name.into()));
        self.add_cells(
            &shape,
            Cell { ty, role, field, column: start, size: None, is_unordered: false, name: name_of_cell },
        );
        self.list.push(Field { name: name.into(), shape, cells: start..self.cells.len() });
        &self.list[field]
    }

    /// `first` is what the first cell would be if it were a token.
    fn add_cells(&mut self, shape: &Shape, first: Cell) {
        match shape {
            Shape::Token => self.cells.push(first),
            Shape::Clock => {
                self.cells.push(Cell { ty: Type::Int { low: 0, high: OLDEST_CLOCK }, role: CellRole::Clock, ..first })
            }
            Shape::Scalar(ty) => self.cells.push(Cell { ty: ty.clone(), role: CellRole::Scalar, ..first }),
            Shape::Record(_) => {
                for (field, inner, at) in shape.fields() {
                    let name = first.name.as_ref().map(|record| format!("{record}.{field}"));
                    self.add_cells(inner, Cell { name, column: first.column + at, ..first.clone() });
                }
            }
            Shape::Collection(own) => {
                let (size, high) = (self.cells.len(), own.capacity as Value);
                let ty = Type::Int { low: if own.kind == Kind::Array { high } else { 0 }, high };
                let name = first.name.as_ref().map(|name| format!("size({name})"));
                self.cells.push(Cell { ty, role: CellRole::Size(own.room), name, ..first.clone() });
                let is_unordered = first.is_unordered || own.kind != Kind::List;
                let inner = Cell { name: None, size: Some(size), is_unordered, ..first };
                for entry in 0..own.room {
                    for (part, at) in own.parts() {
                        self.add_cells(part, Cell { column: inner.column + 1 + at, ..inner.clone() });
                    }
                    if own.kind == Kind::Array {
                        self.cells[size + 1 + entry * own.stride()].role = CellRole::ArrayKey;
                    }
                }
            }
        }
    }

    /// What a solver sees of the cells in `range`.
    pub fn scalars(&self, range: Range<usize>) -> impl Iterator<Item = Parameter> {
        self.cells[range].iter().map(|cell| Parameter {
            name: cell.name.clone().unwrap_or_else(|| self.list[cell.field].name.clone()),
            ty: cell.ty.clone(),
        })
    }

    pub(crate) fn of_scalars<'a>(scalars: impl Iterator<Item = (&'a String, &'a Type)>) -> Self {
        let mut fields = Self::default();
        for (name, ty) in scalars {
            fields.add_parameter(name, Shape::Scalar(ty.clone()));
        }
        fields
    }

    /// The cells of the scalars and tokens that are in use.
    pub fn used(&self, values: &[Value]) -> Vec<usize> {
        let mut used = Vec::with_capacity(values.len());
        self.list.iter().for_each(|field| field.shape.used(values, field.cells.start, &mut |cell| used.push(cell)));
        used
    }

    pub fn has_tokens(&self) -> bool {
        self.cells.iter().any(|cell| cell.role == CellRole::Token)
    }

    /// The tokens in `values`, with repeats.
    pub fn tokens(&self, values: &[Value]) -> Vec<Value> {
        let used = if self.has_tokens() { self.used(values) } else { Vec::new() };
        let tokens = used.into_iter().filter(|&cell| self.cells[cell].role == CellRole::Token);
        tokens.map(|cell| values[cell]).filter(|&token| token != NULL).collect()
    }

    /// `values` with each one in use replaced by `new` of its cell and itself, which must keep unequal keys apart.
    pub fn renamed(&self, values: &[Value], mut new: impl FnMut(usize, Value) -> Value) -> Vec<Value> {
        let mut renamed = values.to_vec();
        self.used(values).into_iter().for_each(|cell| renamed[cell] = new(cell, values[cell]));
        self.list.iter().for_each(|field| field.shape.sort(&mut renamed[field.cells.clone()]));
        renamed
    }

    pub fn with_tokens(&self, values: &[Value], mut new: impl FnMut(Value) -> Value) -> Vec<Value> {
        let is_token = |cell: usize, value| self.cells[cell].role == CellRole::Token && value != NULL;
        self.renamed(values, |cell, value| if is_token(cell, value) { new(value) } else { value })
    }
}

/// An entry of `[definitions]`.
#[derive(Clone, Debug, PartialEq)]
pub struct Macro {
    pub name: String,
    pub arguments: Vec<String>,
    pub body: String,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Layout {
    pub variables: Fields,
    /// Per label.
    pub inputs: Vec<Fields>,
    pub outputs: Vec<Fields>,
    pub constants: Vec<(String, Value)>,
    pub types: Vec<(String, Shape)>,
    pub definitions: Vec<Macro>,
    /// For each of the last variables, the columns of tokens that it watches. It holds the latest token that left
    /// them, for the goal `boundaries`, and is never shown.
    pub ghosts: Vec<Vec<usize>>,
}

impl Layout {
    /// Those that the user wrote.
    pub fn declared(&self) -> &[Field] {
        &self.variables.list[..self.variables.list.len().saturating_sub(self.ghosts.len())]
    }

    /// The cells that have a meaning only together with `cell`.
    pub(crate) fn companions(&self, cell: usize) -> impl Iterator<Item = usize> {
        let (cells, own) = (&self.variables.cells, self.variables.cells.get(cell));
        let field =
            own.filter(|own| own.column == cell).map_or(0..0, |own| self.variables.list[own.field].cells.clone());
        let array_key =
            own.and_then(|own| own.size).map(|size| size + 1).filter(|&key| cells[key].role == CellRole::ArrayKey);
        let others = own.into_iter().flat_map(|own| own.size.into_iter().chain([own.column])).chain(array_key);
        field.filter(move |&other| cells[other].column == cell).chain(others)
    }
}
