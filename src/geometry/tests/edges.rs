use geo::line_intersection::{LineIntersection, line_intersection};

use super::*;
use crate::geometry::coord::Coord;
use crate::geometry::edge::Edge;

fn edge([x, y]: Position, [end_x, end_y]: Position) -> Edge {
    Edge {
        start: Coord { x, y },
        end: Coord { x: end_x, y: end_y },
        part: 0,
    }
}

/// Often all but parallel, or upright, where rounding can put a crossing outside the edges' boxes.
fn crossing_edges() -> impl Strategy<Value = (Edge, Edge)> {
    let edges = (cluster(4), 0..3, 1..4u32).prop_map(|(ends, family, ulps)| {
        let nudged =
            |[x, y]: Position, step: fn(f64) -> f64| [x, (0..ulps).fold(y, |y, _| step(y))];
        let other = match family {
            0 => edge(ends[2], ends[3]),
            1 => edge(ends[2], [ends[2][0], ends[3][1]]),
            _ => edge(
                nudged(ends[0], f64::next_up),
                nudged(ends[1], f64::next_down),
            ),
        };
        (edge(ends[0], ends[1]), other)
    });
    edges.prop_filter("they cross", |(a, b)| a.crosses(b))
}

proptest! {
    #![proptest_config(seeded(5_000))]

    #[test]
    fn edges_cross_exactly_where_geo_says((a, b) in crossing_edges()) {
        let line = |edge: Edge| geo::Line::new((edge.start.x, edge.start.y), (edge.end.x, edge.end.y));
        let Coord { x, y } = a.crossing(&b);
        let expected = LineIntersection::SinglePoint { intersection: geo::Coord { x, y }, is_proper: true };
        prop_assert_eq!(line_intersection(line(a), line(b)), Some(expected));
    }

    #[test]
    fn points_are_exactly_as_far_apart_as_geo_says(a in position(), b in position()) {
        use geo::Distance;
        let expected = geo::Haversine.distance(geo::Point::from(a), geo::Point::from(b));
        prop_assert_eq!(point(a).metres_to(&point(b)), Some(expected));
    }
}
