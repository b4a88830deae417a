//! Minimum-cost flow over arcs without capacity limits, by the primal-dual method (Ford and Fulkerson, 1962). Exact.

use super::dijkstra::least_costs;

pub(super) struct Network {
    /// Arc `2 * i` is the `i`th that was added, and `2 * i + 1` undoes it.
    arcs: Vec<Arc>,
    leaving: Vec<Vec<usize>>,
    /// What each node has to send, or to receive if negative. The sum is 0.
    pub(super) excess: Vec<i64>,
    potential: Vec<i64>,
}

struct Arc {
    to: usize,
    cost: i64,
    room: i64,
}

impl Network {
    pub(super) fn new(nodes: usize) -> Self {
        Self { arcs: Vec::new(), leaving: vec![Vec::new(); nodes], excess: vec![0; nodes], potential: vec![0; nodes] }
    }

    pub(super) fn add_arc(&mut self, from: usize, to: usize, cost: i64) {
        self.leaving[from].push(self.arcs.len());
        self.leaving[to].push(self.arcs.len() + 1);
        self.arcs.extend([Arc { to, cost, room: i64::MAX / 2 }, Arc { to: from, cost: -cost, room: 0 }]);
    }

    /// The flow on each arc, in the order added. `None` if there is none, or `budget` arcs have been looked at.
    pub(super) fn solve(mut self, mut budget: usize) -> Option<Vec<usize>> {
        while self.excess.iter().any(|&excess| excess > 0) {
            budget = budget.checked_sub(self.arcs.len())?;
            self.reprice()?;
            let mut visited = vec![false; self.excess.len()];
            for source in 0..self.excess.len() {
                while self.excess[source] > 0 && self.augment(source, &mut visited) {}
            }
        }
        Some(self.arcs.iter().skip(1).step_by(2).map(|undo| undo.room as usize).collect())
    }

    fn reduced_cost(&self, from: usize, arc: &Arc) -> i64 {
        arc.cost + self.potential[from] - self.potential[arc.to]
    }

    /// Shifts the potentials so that the cheapest paths from the senders cost 0. `None` if a receiver is cut off.
    fn reprice(&mut self) -> Option<()> {
        let senders = (0..self.excess.len()).filter(|&node| self.excess[node] > 0).map(|node| (0, node));
        let network = &*self;
        let distance = least_costs(self.excess.len(), senders, |node| {
            let open = network.leaving[node].iter().map(|&arc| &network.arcs[arc]).filter(|arc| arc.room > 0);
            open.map(move |arc| (network.reduced_cost(node, arc), arc.to))
        });
        let farthest = distance.iter().flatten().copied().max().unwrap_or(0);
        self.potential
            .iter_mut()
            .zip(&distance)
            .for_each(|(potential, distance)| *potential += distance.unwrap_or(farthest));
        self.excess.iter().zip(&distance).all(|(&excess, distance)| excess >= 0 || distance.is_some()).then_some(())
    }

    /// Sends what it can along one path of free arcs. Dead ends stay `visited`.
    fn augment(&mut self, source: usize, visited: &mut [bool]) -> bool {
        // Each node of the path, with how many of its arcs have been tried.
        let mut path = vec![(source, 0)];
        visited[source] = true;
        while let Some(&(node, tried)) = path.last().filter(|(node, _)| self.excess[*node] >= 0) {
            let free = |&arc: &usize| {
                let arc = &self.arcs[arc];
                arc.room > 0 && !visited[arc.to] && self.reduced_cost(node, arc) == 0
            };
            path.pop();
            if let Some(skipped) = self.leaving[node][tried..].iter().position(free) {
                let next = self.arcs[self.leaving[node][tried + skipped]].to;
                visited[next] = true;
                path.extend([(node, tried + skipped + 1), (next, 0)]);
            }
        }
        let Some((sink, _)) = path.pop() else { return false };
        let arcs: Vec<_> = path.iter().map(|&(node, tried)| self.leaving[node][tried - 1]).collect();
        let amount =
            arcs.iter().map(|&arc| self.arcs[arc].room).fold(self.excess[source].min(-self.excess[sink]), i64::min);
        for arc in arcs {
            self.arcs[arc].room -= amount;
            self.arcs[arc ^ 1].room += amount;
            visited[self.arcs[arc].to] = false;
        }
        visited[source] = false;
        self.excess[source] -= amount;
        self.excess[sink] += amount;
        true
    }
}

#[cfg(test)]
mod tests {
    use xrpt_testkit::generate::Generator;

    use super::Network;

    #[test]
    fn solves_the_assignment_problem() {
        for seed in xrpt_testkit::seeds(100) {
            let mut generator = Generator::new(seed);
            let costs = [(); 9].map(|()| generator.below(20) as i64);
            let mut network = Network::new(6);
            network.excess = vec![1, 1, 1, -1, -1, -1];
            (0..9).for_each(|arc| network.add_arc(arc / 3, 3 + arc % 3, costs[arc]));
            let paid: i64 =
                network.solve(usize::MAX).unwrap().iter().zip(costs).map(|(&flow, cost)| flow as i64 * cost).sum();
            let orders = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];
            assert_eq!(
                Some(paid),
                orders.map(|[a, b, c]| costs[a] + costs[3 + b] + costs[6 + c]).into_iter().min(),
                "seed {seed}"
            );
        }
    }

    #[test]
    fn a_receiver_that_is_cut_off_has_no_flow() {
        let mut network = Network::new(2);
        network.excess = vec![1, -1];
        network.add_arc(1, 0, 1);
        assert_eq!(network.solve(usize::MAX), None);
    }
}
