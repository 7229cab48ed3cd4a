//! The Gowalla and Brightkite datasets (Cho, Myers and Leskovec, KDD 2011).

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use flate2::read::GzDecoder;
use geo::{BoundingRect, Contains, Intersects, Point};
use geogrant::Time;
use indexmap::{IndexMap, IndexSet};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::map::{Area, Site};
use super::{Checkin, Dataset, SiteId, User, World, tidy};

const BOROUGHS: [&str; 5] = ["bronx", "brooklyn", "manhattan", "queens", "staten-island"];

pub const GOWALLA_FRIENDS: &str = "gowalla-nyc/gowalla_users.nyc.csv";
pub const GOWALLA_CHECKINS: &str = "gowalla-nyc/gowalla_events.csv.gz";

pub fn neighbourhood_files(folder: &Path) -> [PathBuf; 5] {
    BOROUGHS.map(|borough| folder.join(format!("nyc-polygons/{borough}.geojson")))
}

#[derive(Deserialize)]
struct GowallaRow {
    user: String,
    time: Time,
    lat: f64,
    lon: f64,
    venue: String,
}

#[derive(Deserialize)]
struct BrightkiteRow {
    node_id: String,
    longitude: Option<f64>,
    latitude: Option<f64>,
}

pub fn gowalla(folder: &Path) -> Result<Dataset> {
    let links: Vec<(String, String)> = table(&folder.join(GOWALLA_FRIENDS), b'\t', true)?;
    let mut rows: Vec<GowallaRow> = table(&folder.join(GOWALLA_CHECKINS), b'\t', false)?;
    rows.sort_by_key(|row| row.time);
    let users = Users::new(&links, rows.iter().map(|row| row.user.as_str()));

    let mut venues: IndexMap<&str, Site> = IndexMap::new();
    let mut checkins = Vec::with_capacity(rows.len());
    for row in &rows {
        let venue = venues.entry(&row.venue);
        checkins.push(Checkin {
            user: users.number(&row.user)?,
            site: venue.index() as SiteId,
            time: row.time.unix_nanos() / 1_000_000_000,
        });
        venue.or_insert(Site {
            lat: row.lat,
            lon: row.lon,
            area: None,
        });
    }
    let mut world = users.world("Gowalla", &links, venues.into_values().collect())?;
    for path in neighbourhood_files(folder) {
        add_neighbourhoods(&mut world, &path).with_context(|| format!("in {}", path.display()))?;
    }
    Ok(Dataset {
        world: Arc::new(world),
        checkins,
    })
}

pub fn brightkite(folder: &Path) -> Result<Dataset> {
    let folder = folder.join("brightkite");
    let links = table(&folder.join("loc-brightkite_edges.txt.gz"), b'\t', false)?;
    let rows: Vec<BrightkiteRow> = table(&folder.join("lv_nodes.csv"), b',', true)?;
    let users = Users::new(&links, rows.iter().map(|row| row.node_id.as_str()));

    let (mut sites, mut checkins) = (Vec::new(), Vec::new());
    for row in &rows {
        if let (Some(lat), Some(lon)) = (row.latitude, row.longitude) {
            let user = users.number(&row.node_id)?;
            checkins.push(Checkin {
                user,
                site: sites.len() as SiteId,
                time: 0,
            });
            sites.push(Site {
                lat,
                lon,
                area: None,
            });
        }
    }
    let world = World {
        bare: true,
        ..users.world("Brightkite", &links, sites)?
    };
    Ok(Dataset {
        world: Arc::new(world),
        checkins,
    })
}

/// Every name, in byte order.
struct Users<'a>(IndexSet<&'a str>);

impl<'a> Users<'a> {
    fn new(links: &'a [(String, String)], others: impl Iterator<Item = &'a str>) -> Self {
        let linked = links.iter().flat_map(|(a, b)| [a.as_str(), b.as_str()]);
        Self(
            linked
                .chain(others)
                .collect::<BTreeSet<_>>()
                .into_iter()
                .collect(),
        )
    }

    fn number(&self, name: &str) -> Result<User> {
        Ok(self
            .0
            .get_index_of(name)
            .with_context(|| format!("no user {name}"))? as User)
    }

    fn world(&self, origin: &str, links: &[(String, String)], sites: Vec<Site>) -> Result<World> {
        let numbered = links
            .iter()
            .map(|(a, b)| Ok((self.number(a)?, self.number(b)?)));
        Ok(World {
            origin: origin.to_owned(),
            names: self.0.iter().map(ToString::to_string).collect(),
            friendships: tidy(numbered.collect::<Result<_>>()?),
            sites,
            ..World::default()
        })
    }
}

fn table<Row: DeserializeOwned>(path: &Path, delimiter: u8, header: bool) -> Result<Vec<Row>> {
    let context = || format!("cannot read {}", path.display());
    let file = File::open(path).with_context(context)?;
    let bytes: Box<dyn Read> = match path.extension() {
        Some(extension) if extension == "gz" => Box::new(GzDecoder::new(file)),
        _ => Box::new(file),
    };
    let mut format = csv::ReaderBuilder::new();
    let rows = format
        .delimiter(delimiter)
        .has_headers(header)
        .from_reader(bytes);
    rows.into_deserialize()
        .collect::<Result<_, _>>()
        .with_context(context)
}

fn add_neighbourhoods(world: &mut World, path: &Path) -> Result<()> {
    let collection: geojson::FeatureCollection = serde_json::from_str(&fs::read_to_string(path)?)?;
    for geometry in collection
        .features
        .into_iter()
        .filter_map(|feature| feature.geometry)
    {
        let outline = serde_json::to_string(&geometry)?;
        let shape = geo::Geometry::<f64>::try_from(geometry)?;
        let bounds = shape.bounding_rect().context("a neighbourhood is empty")?;
        for site in &mut world.sites {
            let point = Point::new(site.lon, site.lat);
            if bounds.intersects(&point) && shape.contains(&point) {
                ensure!(
                    site.area.is_none(),
                    "the peers need neighbourhoods that share no venue"
                );
                site.area = Some(world.areas.len() as u32);
            }
        }
        world.areas.push(Area { outline });
    }
    Ok(())
}
