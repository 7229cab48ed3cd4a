//! `applications`: what many resources cost a check-in, and what a prohibition does.

use std::collections::HashSet;

use anyhow::{Result, ensure};
use fastrand::Rng;
use geogrant::{Bundle, Engine, Event, Position};

use crate::contenders::{Backend, Output, enter_engine, load, starting_engine};
use crate::measure::{CHUNK, Run, median, median_ratio, micros, timed};
use crate::options::Options;
use crate::report::{Findings, Table, Target, count, figure};
use crate::workload::generated::user_name;
use crate::workload::map::{EARTH_RADIUS_METRES, Reach, Site};
use crate::workload::{Case, Datasets, Policy, User};

const POSTS_PER_SQUARE_KM: f64 = 10.0;
const FRIENDS: usize = 20;
/// One friendship in so many has a block in one direction.
const FRIENDSHIPS_PER_BLOCK: usize = 20;

pub fn run(options: &Options) -> Result<Findings> {
    let (posts, [same, spread]) = many_posts(options)?;
    let (blocks, cheap) = prohibition(options)?;
    Ok(Findings::new([posts, blocks], [same, spread, cheap]))
}

fn many_posts(options: &Options) -> Result<(Table, [Target; 2])> {
    let users = options.scaled(100_000);
    let [few, many] = [10_000, 1_000_000].map(|posts| options.scaled(posts));
    let mut table = Table::new(
        format!(
            "Posts that friends see from within 500 m, among {} users:",
            count(users)
        ),
        &[
            "Posts",
            "Users are",
            "A check-in, µs",
            "Changes per check-in",
            "Time ratio",
        ],
    );
    let layouts = [
        (few, few, "among them all"),
        (many, few, "among the same first ones"),
        (many, many, "among them all"),
    ];
    let maps = layouts.map(|(posts, visited, _)| Posts::new(users, posts, visited, options.seed));
    let mut maps: Vec<Posts> = maps.into_iter().collect::<Result<_>>()?;
    for _ in 0..options.rounds {
        maps.iter_mut()
            .try_for_each(|map| map.round(options.events))?;
    }
    let slowdown = |map: &Posts| median_ratio(&map.rounds, &maps[0].rounds);
    for (map, (posts, _, whereabouts)) in maps.iter().zip(layouts) {
        let changes = map.changes as f64 / (options.rounds * options.events) as f64;
        let figures = [median(map.rounds.iter().copied()), changes, slowdown(map)];
        table.row(
            [count(posts), whereabouts.to_owned()]
                .into_iter()
                .chain(figures.map(figure)),
        );
    }
    let mut targets = [
        Target::new("With a hundred times the posts, the same check-ins cost at most 3x as much"),
        Target::new("So do check-ins all over the larger map"),
    ];
    for (target, map) in targets.iter_mut().zip(&maps[1..]) {
        target.judge("they cost more", slowdown(map) <= 3.0);
    }
    Ok((table, targets))
}

/// The side of the square that so many posts fill.
fn side_degrees(posts: usize) -> f64 {
    ((posts as f64 / POSTS_PER_SQUARE_KM).sqrt() * 1e3 / EARTH_RADIUS_METRES).to_degrees()
}

/// Posts at one density. The first so many of them, however many that is, fill a square.
struct Posts {
    engine: Engine,
    random: Rng,
    /// How many of the first posts the users move among.
    visited: usize,
    posts: Vec<Site>,
    /// For each user, the posts of their friends.
    readable: Vec<Vec<u32>>,
    locations: Vec<Site>,
    rounds: Vec<f64>,
    changes: usize,
}

impl Posts {
    fn new(users: usize, posts: usize, visited: usize, seed: u64) -> Result<Self> {
        let mut map = Self {
            engine: Engine::new(geogrant::include_bundle!("bench_posts")),
            random: Rng::with_seed(seed),
            visited,
            posts: Vec::new(),
            readable: vec![Vec::new(); users],
            locations: Vec::new(),
            rounds: Vec::new(),
            changes: 0,
        };
        map.locations = (0..users).map(|_| map.anywhere()).collect();
        let checkins = map.locations.iter().enumerate();
        load(
            &mut map.engine,
            checkins.map(|(user, at)| checkin(&user_name(user), at)),
        )?;

        let mut friends = vec![HashSet::new(); users];
        map.engine.load((0..users * FRIENDS / 2).map(|_| {
            let [a, b] = [(); 2].map(|()| map.random.usize(..users));
            friends[a].insert(b);
            friends[b].insert(a);
            Event::link("friend", &user_name(a), &user_name(b))
        }))?;
        // A generator of their own gives every map the same first posts, and the same check-ins.
        let mut random = map.random.fork();
        for post in 0..posts as u32 {
            let side = side_degrees(post as usize + 1);
            let along = random.f64() * side;
            let (lat, lon) = if random.bool() {
                (side, along)
            } else {
                (along, side)
            };
            let at = &Site {
                lat,
                lon,
                area: None,
            };
            map.posts.push(*at);
            let (id, author) = (format!("Post:{post}"), random.usize(..users));
            map.engine.apply_quietly(checkin(&id, at)?.for_resource())?;
            (map.engine).apply_quietly(Event::link("author", &id, &user_name(author)))?;
            (friends[author].iter()).for_each(|&reader| map.readable[reader].push(post));
        }
        // The first search builds the index of locations.
        (0..users.min(100))
            .try_for_each(|user| map.engine.visible(&user_name(user), "view").map(drop))?;
        Ok(map)
    }

    fn anywhere(&mut self) -> Site {
        let [lat, lon] = [(); 2].map(|()| self.random.f64() * side_degrees(self.visited));
        Site {
            lat,
            lon,
            area: None,
        }
    }

    /// Half of all check-ins are beside a friend's post, so that both maps have changes.
    fn destination(&mut self, user: usize) -> Site {
        let readable = &self.readable[user];
        let visited = readable.partition_point(|&post| (post as usize) < self.visited);
        match self.random.choice(&readable[..visited]) {
            Some(&post) if self.random.bool() => {
                let post = &self.posts[post as usize];
                Site {
                    lat: post.lat + self.random.f64() * 1e-3,
                    lon: post.lon,
                    area: None,
                }
            }
            _ => self.anywhere(),
        }
    }

    /// Times some check-ins, and holds the number of each one's changes to a direct count.
    fn round(&mut self, events: usize) -> Result<()> {
        let (mut checkins, mut expected) = (Vec::new(), Vec::new());
        for _ in 0..events {
            let user = self.random.usize(..self.locations.len());
            let to = self.destination(user);
            checkins.push(checkin(&user_name(user), &to)?);
            let ends = [self.locations[user].vector(), to.vector()];
            let changes = |post: &&u32| {
                let post = self.posts[**post as usize].vector();
                let [before, after] =
                    ends.map(|end| Reach::metres(Policy::NEARBY_METRES).spans(end, post));
                before != after
            };
            expected.push(self.readable[user].iter().filter(changes).count());
            self.locations[user] = to;
        }
        let mut found = vec![0; events];
        let ((), lap) = timed(|| {
            for (event, changes) in checkins.iter().zip(&mut found) {
                self.engine.apply_with(event, |_| *changes += 1)?;
            }
            Ok(())
        })?;
        ensure!(found == expected, "the changes differ from a direct count");
        self.changes += found.iter().sum::<usize>();
        self.rounds.push(micros(lap) / events as f64);
        Ok(())
    }
}

fn checkin(id: &str, at: &Site) -> Result<Event> {
    Ok(Event::checkin(id, Position::coordinate(at.lat, at.lon)?))
}

fn prohibition(options: &Options) -> Result<(Table, Target)> {
    let workload = Datasets::open(options)?.updates(Case::FriendNearby, options.events);
    let (world, tasks) = (&workload.world, workload.tasks.len());
    let blocks: HashSet<(User, User)> = (world.friendships.iter().copied())
        .step_by(FRIENDSHIPS_PER_BLOCK)
        .collect();
    let enter = |bundle: &Bundle| {
        let mut engine = starting_engine(&workload, Backend::Compiled)?;
        engine.swap_policies_quietly(bundle.clone())?;
        let block = |&(a, b)| Event::link("blocks", world.name(a), world.name(b));
        engine.load(blocks.iter().map(block))?;
        enter_engine(&workload, engine, true)
    };
    let bundles = [
        geogrant::include_bundle!("bench_unblocked"),
        geogrant::include_bundle!("bench_blocked"),
    ];

    let mut changes = [Vec::new(), Vec::new()];
    for (bundle, changes) in bundles.iter().zip(&mut changes) {
        let mut engine = enter(bundle)?;
        engine.prepare(0..tasks)?;
        engine.perform(0..tasks)?;
        engine.drain(&mut |change| changes.push(change));
    }
    let is_allowed = |change: &&Output| !blocks.contains(&(change.owner, change.requester));
    ensure!(
        changes[0].iter().filter(is_allowed).eq(&changes[1]),
        "the prohibition does more or less than leave out the blocked pairs"
    );

    let mut rounds = [Vec::new(), Vec::new()];
    for _ in 0..options.rounds {
        for (bundle, times) in bundles.iter().zip(&mut rounds) {
            times.push(Run::of(&mut *enter(bundle)?, tasks, CHUNK)?.mean_micros());
        }
    }
    let mut table = Table::new(
        format!(
            "`friend_nearby` on {}, with {} blocks among the friends:",
            world.origin,
            count(blocks.len())
        ),
        &["File", "A check-in, µs", "Changes", "Time ratio"],
    );
    let slowdowns = rounds
        .each_ref()
        .map(|times| median_ratio(times, &rounds[0]));
    for (index, file) in ["The policy alone", "With `forbid blocked = <blocks> req;`"]
        .into_iter()
        .enumerate()
    {
        let time = median(rounds[index].iter().copied());
        table.row([
            file.to_owned(),
            figure(time),
            count(changes[index].len()),
            figure(slowdowns[index]),
        ]);
    }
    let mut target = Target::new("A prohibition on blocks adds under 30% to a check-in");
    target.judge("it adds more", slowdowns[1] < 1.3);
    Ok((table, target))
}
