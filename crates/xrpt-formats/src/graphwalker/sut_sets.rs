//! The variables that the SUT sets, as test code does in GraphWalker. Every reply carries their values.

use xrpt_model::{Definition, Expr, Parameter, Slot, Type};
use xrpt_source::{Diagnostic, Reader};

use super::machine::Machine;
use super::script::{LARGEST_EXACT, Symbols};

/// The output of every edge, if the SUT sets any variable.
pub(super) const OUTPUT: &str = "data";

/// Each variable that the user has `named`, with the parameter that carries it. The steps are made to assign them.
pub(super) fn declare(
    named: &[String],
    model: &Definition,
    symbols: &Symbols,
    machine: &mut Machine,
    reader: &mut Reader,
) -> Option<Vec<(usize, Parameter)>> {
    let mut set = Vec::<(usize, Parameter)>::new();
    for text in named {
        let (variable, parameter) = parse(text, model, symbols).map_or_else(|error| reader.report(error), Some)?;
        let presence = symbols
            .nullable
            .get(&variable)
            .map(|&flag| (flag, Parameter { name: model.variables[flag].name.clone(), ty: Type::Bool }));
        for (variable, parameter) in [(variable, parameter)].into_iter().chain(presence) {
            set.retain(|(earlier, _)| *earlier != variable);
            set.push((variable, parameter));
        }
    }
    for (variable, parameter) in &set {
        // All that the interval analysis needs to know of the value.
        let (low, high) = parameter.ty.bounds();
        let at_most = Expr::Min(Expr::Slot(Slot::Output(0)).into(), Expr::Int(high.into()).into());
        let any_value = Expr::Max(at_most.into(), Expr::Int(low.into()).into());
        machine.steps.iter_mut().for_each(|step| drop(step.update.0.insert(*variable, any_value.clone())));
    }
    Some(set)
}

fn parse(text: &str, model: &Definition, symbols: &Symbols) -> Result<(usize, Parameter), Diagnostic> {
    let (name, range) = text.split_once('=').map_or((text.trim(), None), |(name, range)| (name.trim(), Some(range)));
    let names = || model.variables.iter().map(|variable| variable.name.as_str());
    let find = |name: &str| names().position(|known| known == name);
    let variable = find(name).or_else(|| find(&name.replace('.', "_"))).or_else(|| find(name.strip_prefix("global.")?));
    let variable = variable.ok_or_else(|| {
        Diagnostic::error(format!("--sut-sets: no script has a variable `{name}`")).suggesting(name, names())
    })?;
    if symbols.is_of_array(variable) {
        return Err(Diagnostic::error(format!("--sut-sets: `{name}` is an array, which the SUT cannot set")));
    }
    let end = |text: &str| text.trim().parse().ok().filter(|end: &i64| i128::from(*end).abs() <= LARGEST_EXACT);
    let ends = range.and_then(|range| range.split_once("..")).and_then(|(low, high)| end(low).zip(end(high)));
    let ty = match (&model.variables[variable].ty, range, ends) {
        (Type::Int { .. }, _, Some((low, high))) if low <= high => Type::Int { low, high },
        (Type::Int { .. }, ..) => {
            let error = Diagnostic::error(format!("--sut-sets: `{name}` is an integer, so it needs a range"));
            return Err(error.with_help(format!("write `--sut-sets {name}=LOW..HIGH`, as in `{name}=0..9`")));
        }
        (_, Some(_), _) => {
            return Err(Diagnostic::error(format!("--sut-sets: `{name}` is not an integer, so it takes no range")));
        }
        (other, None, _) => other.clone(),
    };
    Ok((variable, Parameter { name: model.variables[variable].name.clone(), ty }))
}
