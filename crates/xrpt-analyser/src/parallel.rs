//! Work shared among the threads. Jobs are boxed, so that rayon's generic code is compiled only once.

use rayon::prelude::*;

fn run(jobs: Vec<Box<dyn FnOnce() + Send + '_>>) {
    jobs.into_par_iter().with_max_len(1).for_each(|job| job());
}

/// The results are in the order of the items, however the threads ran.
pub(crate) fn map<T: Send, R: Send>(items: impl IntoIterator<Item = T>, work: impl Fn(T) -> R + Sync) -> Vec<R> {
    let (items, work) = (Vec::from_iter(items), &work);
    let mut results: Vec<_> = items.iter().map(|_| None).collect();
    run(items
        .into_iter()
        .zip(&mut results)
        .map(|(item, result)| Box::new(move || *result = Some(work(item))) as _)
        .collect());
    results.into_iter().flatten().collect()
}

pub(crate) fn join<A: Send + Default, B: Send + Default>(
    a: impl FnOnce() -> A + Send,
    b: impl FnOnce() -> B + Send,
) -> (A, B) {
    let mut results = <(A, B)>::default();
    run(vec![Box::new(|| results.0 = a()), Box::new(|| results.1 = b())]);
    results
}
