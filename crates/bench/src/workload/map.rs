//! The map, and what every contender may work out from it before the clock starts.

use foldhash::HashMap;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::SiteId;

pub const EARTH_RADIUS_METRES: f64 = 6_371_008.8;

/// A point on the unit sphere.
pub type Vector = [f64; 3];

/// A venue or a bare coordinate.
#[derive(Clone, Copy, Deserialize, Serialize)]
pub struct Site {
    pub lat: f64,
    pub lon: f64,
    /// The one neighbourhood that it is inside.
    pub area: Option<u32>,
}

impl Site {
    pub fn vector(&self) -> Vector {
        let (sin_lat, cos_lat) = self.lat.to_radians().sin_cos();
        let (sin_lon, cos_lon) = self.lon.to_radians().sin_cos();
        [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat]
    }
}

/// A neighbourhood.
#[derive(Deserialize, Serialize)]
pub struct Area {
    /// A GeoJSON geometry, as text.
    pub outline: String,
}

/// A distance, as the square of a chord through the unit sphere.
#[derive(Clone, Copy)]
pub struct Reach(pub f64);

impl Reach {
    pub fn metres(metres: f64) -> Self {
        Self(4.0 * (metres / EARTH_RADIUS_METRES / 2.0).sin().powi(2))
    }

    /// False if either is NaN.
    #[inline]
    pub fn spans(self, a: Vector, b: Vector) -> bool {
        (a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2) + (a[2] - b[2]).powi(2) <= self.0
    }
}

/// For each site, a number that it shares with just the sites in its neighbourhood.
pub fn neighbourhoods(sites: &[Site]) -> Vec<u32> {
    let first_area = sites.len() as u32;
    let zone = |(id, site): (u32, &Site)| site.area.map_or(id, |area| first_area + area);
    (0..).zip(sites).map(zone).collect()
}

/// Cells so wide that sites within a distance are in adjoining ones. It is made for one city, away
/// from the poles and the antimeridian.
pub struct Grid {
    cell_of: Vec<u32>,
    around: Vec<SmallVec<[u32; 9]>>,
}

impl Grid {
    pub fn new(sites: &[Site], metres: f64) -> Self {
        let height = (metres / EARTH_RADIUS_METRES).to_degrees() * 1.001;
        let poleward = sites.iter().map(|site| site.lat.abs()).fold(0.0, f64::max);
        let width = height / poleward.to_radians().cos();

        let mut ids: HashMap<(i32, i32), u32> = HashMap::default();
        let mut number = |site: &Site| {
            let cell = (
                (site.lat / height).floor() as i32,
                (site.lon / width).floor() as i32,
            );
            let next = ids.len() as u32;
            *ids.entry(cell).or_insert(next)
        };
        let cell_of = sites.iter().map(&mut number).collect();

        let mut around = vec![SmallVec::new(); ids.len()];
        for (&(row, column), &id) in &ids {
            let block = (0..9).map(|index| (row + index / 3 - 1, column + index % 3 - 1));
            around[id as usize] = block.filter_map(|cell| ids.get(&cell).copied()).collect();
        }
        Self { cell_of, around }
    }

    pub fn cells(&self) -> usize {
        self.around.len()
    }

    pub fn cell(&self, site: SiteId) -> u32 {
        self.cell_of[site as usize]
    }

    /// The site's cell and those that adjoin it.
    pub fn around(&self, site: SiteId) -> &[u32] {
        &self.around[self.cell(site) as usize]
    }
}
