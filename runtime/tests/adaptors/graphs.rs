//! petgraph's graphs.

use petgraph::graph::{Graph, NodeIndex};

/// Each node has edges to those `stride` and twice `stride` after it.
fn ring(nodes: usize, stride: usize) -> Graph<u64, u64> {
    let mut graph = Graph::new();
    for weight in 0..nodes {
        graph.add_node(weight as u64);
    }
    for from in 0..nodes {
        for step in [stride, 2 * stride] {
            let to = NodeIndex::new((from + step) % nodes);
            graph.add_edge(NodeIndex::new(from), to, step as u64);
        }
    }
    graph
}

cases! {
    parallel mod weights_along_edges {
        use petgraph::graph::{Graph, NodeIndex};
        use petgraph::visit::EdgeRef;

        #[speculative]
        pub fn run(_: &mut [u64]) -> impl Debug + use<> {
            let mut graph: Graph<u64, u64> = crate::graphs::ring(N, 70);
            for i in 0..N {
                let node = NodeIndex::new(i);
                let mut sum = (graph.node_count() + graph.edge_count()) as u64;
                for edge in graph.edges(node) {
                    sum += edge.weight() + graph[edge.target()];
                }
                graph[node] = work(sum);
                let next = graph.neighbors(node).next().unwrap();
                let edge = graph.find_edge(node, next).unwrap();
                graph[edge] = sum;
            }
            graph
        }
    }

    speculates mod weights_that_collide_while_edges_are_added {
        use petgraph::graph::{Graph, NodeIndex};

        #[speculative]
        pub fn run(cells: &mut [u64]) -> impl Debug + use<> {
            let mut graph: Graph<u64, u64> = crate::graphs::ring(7, 1);
            for i in 0..N {
                let node = NodeIndex::new(pick(i, 7));
                cells[i] = work(graph.edges(node).map(|edge| *edge.weight()).sum());
                let mut walker = graph.neighbors(node).detach();
                while let Some((edge, next)) = walker.next(&graph) {
                    graph[edge] = mix(graph[next] + cells[i]);
                    *graph.node_weight_mut(next).unwrap() ^= cells[i];
                }
                if i % 60 == 0 {
                    graph.add_edge(node, NodeIndex::new(0), cells[i]);
                }
            }
            graph
        }
    }
}
