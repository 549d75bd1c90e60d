//! petgraph's `Graph`, by the weight of each node and edge. Which edges there are is its shape.

use super::{Sealed, View};
use crate::view::route::{self, Step, Trail};
use petgraph::graph::{
    EdgeIndex, EdgeIndices, Edges, Graph, IndexType, Neighbors, NodeIndex, NodeIndices,
};
use petgraph::visit::EdgeRef;
use petgraph::{Direction, EdgeType};
use std::ops::{Index, IndexMut};

const MISSING: &str = "no node or edge with that index";

impl<N, E, Ty, Ix> Sealed for Graph<N, E, Ty, Ix> {}

macro_rules! weights {
    ($($step:ident $number:literal: $index:ident, $weight:ident, $get:ident, $get_mut:ident;)*) => {$(
        #[derive(Clone, Copy)]
        struct $step(usize);

        impl route::Sealed for $step {}

        impl<N, E, Ty: EdgeType, Ix: IndexType> Step<Graph<N, E, Ty, Ix>> for $step {
            type Child = $weight;

            #[inline(always)]
            fn get(self, graph: &Graph<N, E, Ty, Ix>) -> Option<&$weight> {
                graph.$get($index::new(self.0))
            }

            fn get_mut(self, graph: &mut Graph<N, E, Ty, Ix>) -> Option<&mut $weight> {
                graph.$get_mut($index::new(self.0))
            }

            #[inline(always)]
            fn extend(self, trail: Trail) -> Option<Trail> {
                // The two kinds of weight have two types, so they must never have one path.
                trail.index(self.0.checked_mul(2)? + $number)
            }
        }

        impl<N, E, Ty: EdgeType, Ix: IndexType, F> View<'_, Graph<N, E, Ty, Ix>, F>
        where
            $weight: Clone + Send + Sync,
        {
            /// A weight.
            #[inline]
            pub fn $get(&self, at: $index<Ix>) -> Option<&$weight> {
                self.element($step(at.index()))
            }

            /// A weight, for writing.
            pub fn $get_mut(&mut self, at: $index<Ix>) -> Option<&mut $weight> {
                self.element_mut($step(at.index()))
            }
        }

        impl<N, E, Ty: EdgeType, Ix: IndexType, F> Index<$index<Ix>>
            for View<'_, Graph<N, E, Ty, Ix>, F>
        where
            N: Clone + Send + Sync,
            E: Clone + Send + Sync,
        {
            type Output = $weight;

            #[inline]
            #[track_caller]
            fn index(&self, at: $index<Ix>) -> &$weight {
                self.$get(at).expect(MISSING)
            }
        }

        impl<N, E, Ty: EdgeType, Ix: IndexType, F> IndexMut<$index<Ix>>
            for View<'_, Graph<N, E, Ty, Ix>, F>
        where
            N: Clone + Send + Sync,
            E: Clone + Send + Sync,
        {
            #[track_caller]
            fn index_mut(&mut self, at: $index<Ix>) -> &mut $weight {
                self.$get_mut(at).expect(MISSING)
            }
        }
    )*};
}

weights! {
    OfNode 0: NodeIndex, N, node_weight, node_weight_mut;
    OfEdge 1: EdgeIndex, E, edge_weight, edge_weight_mut;
}

macro_rules! by_shape {
    ($($(#[$doc:meta])* fn $name:ident($($argument:ident: $type:ty),*) -> $output:ty;)*) => {$(
        $(#[$doc])*
        #[inline]
        pub fn $name(&self, $($argument: $type),*) -> $output {
            self.outline().$name($($argument),*)
        }
    )*};
}

impl<N, E, Ty: EdgeType, Ix: IndexType, F> View<'_, Graph<N, E, Ty, Ix>, F> {
    by_shape! {
        /// The number of nodes.
        fn node_count() -> usize;
        /// The number of edges.
        fn edge_count() -> usize;
        /// All nodes.
        fn node_indices() -> NodeIndices<Ix>;
        /// All edges.
        fn edge_indices() -> EdgeIndices<Ix>;
        /// The nodes that a node's edges lead to.
        fn neighbors(node: NodeIndex<Ix>) -> Neighbors<'_, E, Ix>;
        /// The same, in one direction.
        fn neighbors_directed(node: NodeIndex<Ix>, way: Direction) -> Neighbors<'_, E, Ix>;
        /// The same, in both.
        fn neighbors_undirected(node: NodeIndex<Ix>) -> Neighbors<'_, E, Ix>;
        /// The ends of an edge.
        fn edge_endpoints(edge: EdgeIndex<Ix>) -> Option<(NodeIndex<Ix>, NodeIndex<Ix>)>;
        /// An edge from one node to another.
        fn find_edge(from: NodeIndex<Ix>, to: NodeIndex<Ix>) -> Option<EdgeIndex<Ix>>;
        /// Whether there is one.
        fn contains_edge(from: NodeIndex<Ix>, to: NodeIndex<Ix>) -> bool;
    }

    /// A node's edges. It reads their weights, and all of the graph if one has just changed.
    pub fn edges(&self, node: NodeIndex<Ix>) -> Edges<'_, E, Ty, Ix> {
        self.edges_directed(node, Direction::Outgoing)
    }

    /// The same, in one direction.
    pub fn edges_directed(&self, node: NodeIndex<Ix>, way: Direction) -> Edges<'_, E, Ty, Ix> {
        let is_archived = |graph: &&Graph<N, E, Ty, Ix>| {
            graph.edges_directed(node, way).all(|edge| {
                let weight = self.element(OfEdge(edge.id().index()));
                size_of::<E>() == 0 || weight.is_some_and(|own| std::ptr::eq(own, edge.weight()))
            })
        };
        let archive = self.shaped().map(|anchor| anchor.value).filter(is_archived);
        (archive.unwrap_or_else(|| self.read())).edges_directed(node, way)
    }
}
