use std::collections::BTreeMap;
use std::ops::ControlFlow;

use super::super::{Bounds, BoundsTree, PointGrid};
use super::*;

type Visitor<'a> = &'a mut dyn FnMut(u32) -> ControlFlow<()>;

fn visited(search: impl FnOnce(Visitor) -> ControlFlow<()>) -> Vec<u32> {
    let mut ids = Vec::new();
    let flow = search(&mut |id| {
        ids.push(id);
        ControlFlow::Continue(())
    });
    assert!(flow.is_continue());
    ids.sort_unstable();
    ids
}

fn around(at: Position, metres: f64) -> Bounds {
    point(at).reach(&Radius::new(metres))[0]
}

#[test]
fn a_crowd_at_one_point_comes_and_goes() {
    const CROWD: u32 = 100_000;
    let (spot, near) = (point([2.0, 1.0]).bounds(), around([2.0, 1.0], 50.0));
    let mut grid = PointGrid::default();
    let mut tree = BoundsTree::bulk((0..CROWD / 2).map(|id| (id, spot)));
    assert!(visited(|visit| grid.search(near, std::iter::empty, visit)).is_empty());
    (0..CROWD).for_each(|id| grid.insert(id, 1.0, 2.0));
    (CROWD / 2..CROWD).for_each(|id| tree.insert(id, spot));
    for id in (0..CROWD).filter(|id| id % 40_000 != 7) {
        grid.remove(id, 1.0, 2.0);
        tree.remove(id, spot);
    }
    let left = [7, 40_007, 80_007];
    assert_eq!(
        visited(|visit| grid.search(near, std::iter::empty, visit)),
        left
    );
    assert_eq!(visited(|visit| tree.search(near, visit)), left);

    let mut visits = 0;
    let mut stop = |_| {
        visits += 1;
        ControlFlow::Break(())
    };
    assert!(grid.search(near, std::iter::empty, &mut stop).is_break());
    assert!(tree.search(near, &mut stop).is_break());
    assert_eq!(visits, 2);
}

#[test]
fn removing_an_absent_id_disturbs_no_other() {
    let spot = point([2.0, 1.0]).bounds();
    let (mut grid, mut tree) = (PointGrid::default(), BoundsTree::default());
    tree.insert(5, spot);
    let all = || [(5, 1.0, 2.0)].into_iter();
    for absent in [0, 9, 0] {
        assert_eq!(visited(|visit| grid.search(spot, all, visit)), [5]);
        assert_eq!(visited(|visit| tree.search(spot, visit)), [5]);
        grid.remove(absent, 1.0, 2.0);
        tree.remove(absent, spot);
    }
}

/// A user moves to one of the spots, or nowhere; then someone searches round another.
fn steps() -> impl Strategy<Value = Vec<(u32, usize, usize, f64)>> {
    let metres = (0.0..7.5).prop_map(|power| 10f64.powf(power));
    prop::collection::vec((0..60u32, 0..50usize, 0..40usize, metres), 150)
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn the_grid_finds_what_a_scan_finds(spots in cluster(40), steps in steps()) {
        let mut grid = PointGrid::default();
        let mut users = BTreeMap::<u32, Position>::new();
        for (user, to, centre, metres) in steps {
            if let Some([lon, lat]) = users.remove(&user) {
                grid.remove(user, lat, lon);
            }
            if let Some(&[lon, lat]) = spots.get(to) {
                users.insert(user, [lon, lat]);
                grid.insert(user, lat, lon);
            }
            let all = || users.iter().map(|(&id, &[lon, lat])| (id, lat, lon));
            for bounds in point(spots[centre]).reach(&Radius::new(metres)) {
                let inside = users.iter().filter(|(_, at)| bounds.meets(point(**at).bounds()));
                let scanned: Vec<u32> = inside.map(|(&id, _)| id).collect();
                prop_assert_eq!(visited(|visit| grid.search(bounds, all, visit)), scanned);
            }
        }
    }

    #[test]
    fn the_tree_finds_what_a_scan_finds(spots in cluster(40), steps in steps(), bulk in 0..60u32) {
        let extent = |index: usize| {
            geometry("MultiPoint", [spots[index % 40], spots[index % 30]]).bounds()
        };
        let mut places: BTreeMap<_, _> = (0..bulk).map(|id| (id, extent(id as usize))).collect();
        let mut tree = BoundsTree::bulk(places.clone().into_iter());
        for (place, to, centre, metres) in steps {
            if let Some(bounds) = places.remove(&place) {
                tree.remove(place, bounds);
            }
            if to < spots.len() {
                places.insert(place, extent(to));
                tree.insert(place, extent(to));
            }
            let bounds = around(spots[centre], metres);
            let meeting = places.iter().filter(|(_, place)| bounds.meets(**place));
            let scanned: Vec<u32> = meeting.map(|(&id, _)| id).collect();
            prop_assert_eq!(visited(|visit| tree.search(bounds, visit)), scanned);
        }
    }
}
