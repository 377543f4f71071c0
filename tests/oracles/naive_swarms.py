"""The nine optimizers in plain NumPy, one agent and one evaluation at a time.

They share no code with the kernels. To be compared move for move, they take the same random
numbers in the same order, which is all that `Draws` knows of the kernels' layout.
"""

import math

import numpy as np

WIDTH = 8
SIGMA = 0.6965745025576967


class Draws:
    """SplitMix64 without its last shift. Vectors are drawn in whole blocks of WIDTH."""

    def __init__(self, state, size):
        self.state, self.size, self.blocks = int(state), size, math.ceil(size / WIDTH)

    def u(self):
        z = self.state = (self.state + 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        return (z >> 24) / 2**40

    def below(self, count):
        return int(self.u() * count)

    def n(self):
        return math.sqrt(-2 * math.log(1 - self.u())) * math.cos(2 * math.pi * self.u())

    def block(self, count):
        return np.array([[*self.lanes()] for _ in range(count)])

    def lanes(self):
        """MurmurHash3's finaliser, again without its last shift, on the state's upper half."""
        self.state = (self.state + WIDTH * 0x9E3779B97F4A7C15) % 2**64
        for z in (((self.state >> 32) - lane * 0x9E3779B9) % 2**32 for lane in range(WIDTH)):
            z = (z ^ z >> 16) * 0x85EBCA6B % 2**32
            yield ((z ^ z >> 13) * 0xC2B2AE35 % 2**32 >> 8) / 2**24

    def vectors(self, count):
        """Uniform vectors that take turns, block by block."""
        return np.hstack([self.block(count) for _ in range(self.blocks)])[:, : self.size]

    def vector(self):
        return self.vectors(1)[0]

    def matrix(self, rows, columns):
        """Row after row, with no padding between them."""
        blocks = self.block(math.ceil(rows * columns / WIDTH))
        return blocks.ravel()[: rows * columns].reshape(rows, columns)

    def normals(self, rows):
        radius = np.sqrt(-2 * np.log(1 - self.block(math.ceil(rows * self.size / WIDTH / 2))))
        angle = 2 * np.pi * self.block(len(radius))
        halves = np.vstack([radius * np.cos(angle), radius * np.sin(angle)])
        return halves.ravel()[: rows * self.size].reshape(rows, -1)

    def levy(self, rows):
        return SIGMA * self.normals(rows) / np.abs(self.normals(rows)) ** (1 / 1.5)


class Run:
    """`price` takes a point to its repaired self and its cost. `tried` lists what it was given."""

    def __init__(self, optimizer, price, low, high, agents, iterations, start):
        self.price, self.low, self.high = price, low, high
        self.agents, self.iterations = agents, iterations
        self.draw = Draws(start, len(low))
        self.tried, self.best, self.least = [], None, math.inf
        self.x, self.f = np.zeros((agents, len(low))), np.zeros(agents)
        for i in range(agents):
            self.move(i, self.anywhere())
        self.history = [self.least]
        self.m, self.fm = self.x.copy(), self.f.copy()
        self.ranked = [(self.f[i], self.m[i].copy()) for i in np.argsort(self.f, kind="stable")]
        self.v = np.zeros_like(self.x)
        for t in range(1, iterations + 1):
            optimizer(self, self.draw, self.x, self.best.copy(), t)
            self.history.append(self.least)

    def anywhere(self):
        return self.low + self.draw.vector() * (self.high - self.low)

    def evaluate(self, y):
        self.tried.append(np.clip(y, self.low, self.high))
        y, cost = self.price(self.tried[-1].copy())
        if cost < self.least:
            self.best, self.least = y, cost
        return y, cost

    def move(self, i, y):
        self.x[i], self.f[i] = self.evaluate(y)

    def attempt(self, i, y, ties=False):
        y, cost = self.evaluate(y)
        if cost < self.f[i] or (ties and cost == self.f[i]):
            self.x[i], self.f[i] = y, cost
        return y, cost

    def remember(self):
        better = self.f < self.fm
        self.m[better], self.fm[better] = self.x[better], self.f[better]

    def offer(self, leaders, y, cost):
        for rank in range(leaders):
            if cost == self.ranked[rank][0]:
                return
            if cost < self.ranked[rank][0]:
                self.ranked[rank] = cost, y.copy()
                return


def sboa(run, draw, x, b, t):
    agents, s = run.agents, t / run.iterations
    if t < run.iterations / 3:
        for i, u in enumerate(draw.matrix(agents, draw.size)):
            j, k = draw.below(agents), draw.below(agents)
            run.attempt(i, x[i] + u * (x[j] - x[k]), ties=True)
    elif t < 2 * run.iterations / 3:
        for i, z in enumerate(draw.normals(agents)):
            run.attempt(i, b + math.exp(s**4) * (z - 0.5) * (b - x[i]), ties=True)
    else:
        for i, levy in enumerate(draw.levy(agents)):
            run.attempt(i, b + (1 - s) ** (2 * s) * 0.5 * levy * x[i], ties=True)
    r, z = draw.u(), x[draw.below(agents)].copy()
    for i, u in enumerate(draw.matrix(agents, draw.size)):
        if r < 0.5:
            run.attempt(i, b + (1 - s) ** 2 * (2 * u - 1) * x[i], ties=True)
        else:
            k = 1 + draw.below(2)
            run.attempt(i, x[i] + u * (z - k * x[i]), ties=True)


def eo(run, draw, x, b, t):
    pool = [point for _, point in run.ranked[:4]]
    pool.append(np.mean(pool, axis=0))
    q = (t - 1) / run.iterations
    tau = (1 - q) ** q
    uniforms = draw.matrix(run.agents, draw.size)
    coins, sizes = np.hstack([draw.block(2) for _ in range(0, run.agents, WIDTH)])
    for i, u in enumerate(uniforms):
        c, g = pool[draw.below(5)], 0.5 * sizes[i] if coins[i] >= 0.5 else 0
        rate = np.abs(2 * u - 1)
        f = 2 * np.sign(u - 0.5) * (np.exp(-rate * tau) - 1)
        generation = g * (c - rate * x[i]) * f
        run.offer(4, *run.attempt(i, c + (x[i] - c) * f + generation / rate * (1 - f), ties=True))


def geo(run, draw, x, b, t):
    w = (t - 1) / (run.iterations - 1) if run.iterations > 1 else 0
    prey = []
    for i in range(run.agents):
        j = draw.below(i + 1)
        prey.append(i)
        prey[i], prey[j] = prey[j], prey[i]
    for i in range(run.agents):
        attack, cruise, y = run.m[prey[i]] - x[i], 2 * draw.vector() - 1, x[i].copy()
        if attack.any():
            k = draw.below(len(y))
            while attack[k] == 0:
                k = draw.below(len(y))
            cruise[k] = -(np.delete(attack, k) @ np.delete(cruise, k)) / attack[k]
            y += draw.u() * (0.5 + 1.5 * w) * attack
            reach = draw.u() * (1 - 0.5 * w) * np.linalg.norm(attack)
            if cruise.any():
                y += reach * cruise / np.linalg.norm(cruise)
        run.move(i, y)
    run.remember()


def eefo(run, draw, x, b, t):
    s, size, span = t / run.iterations, x.shape[1], run.high - run.low

    def h():
        return 2 * (math.e - math.exp(s)) * math.sin(2 * math.pi * draw.u())

    def rest():
        k, d = draw.below(run.agents), draw.below(size)
        w = run.low + span * ((x[k, d] - run.low[d]) / span[d] if span[d] else 0)
        return w + h() * np.abs(w - run.best)

    def hunt():
        return run.best + h() * np.abs(x.mean(axis=0) - run.best)

    for i in range(run.agents):
        energy, to_mean = 4 * math.sin(1 - s) * math.log(1 / (1 - draw.u())), draw.u() < 0.5
        j = [other for other in range(run.agents) if other != i][draw.below(run.agents - 1)]
        if energy > 1:
            count, marks = math.ceil((1 - s) * draw.u() * (size - 2) + 2), np.zeros(size)
            for top in range(size - min(count, size), size):
                k = draw.below(top + 1)
                marks[top if marks[k] else k] = 1
            n, v = draw.n(), x.mean(axis=0) if to_mean else run.anywhere()
            y = x[i] + n * marks * (v - x[j])
            if run.f[j] < run.f[i]:
                y = x[j] + n * marks * (v - x[i])
        elif draw.u() < 1 / 3:
            r = rest()
            y = r + draw.n() * (r - draw.below(2) * x[i])
        elif draw.u() > 2 / 3:
            r, prey = rest(), hunt()
            y = -draw.u() * r + draw.u() * prey - 0.01 * np.abs(draw.levy(1)[0]) * (prey - x[i])
        else:
            prey, r = hunt(), draw.u()
            curl = math.exp(r * (1 - t) / run.iterations) * math.cos(2 * math.pi * r)
            y = prey + curl * (prey - draw.below(2) * x[i])
        run.attempt(i, np.where((y < run.low) | (y > run.high), run.anywhere(), y))


def goa(run, draw, x, b, t):
    for i in range(run.agents):
        if draw.u() < 0.5:
            r, pull = draw.u(), 1 + draw.below(2)
        else:
            r, coins = draw.vectors(2)
            pull = 1 + (coins >= 0.5)
        run.attempt(i, x[i] + r * (b - pull * x[i]))
    for i in range(run.agents):
        run.attempt(i, x[i] + (1 - 2 * draw.u()) * (run.low + draw.u() * (run.high - run.low)) / t)


def pso(run, draw, x, b, t):
    w, limit = 0.9 - 0.5 * (t - 1) / run.iterations, 0.5 * (run.high - run.low)
    for i in range(run.agents):
        own, social = draw.vectors(2)
        v = w * run.v[i] + 2 * own * (run.m[i] - x[i]) + 2 * social * (b - x[i])
        run.v[i] = np.clip(v, -limit, limit)
        run.move(i, x[i] + run.v[i])
    run.remember()


def tsa(run, draw, x, b, t):
    m = math.floor(1 + draw.u() * (4 - 1))
    for i in range(run.agents):
        u1, u2, u3, u4 = draw.vectors(4)
        y = b + (u1 + u2 - 2 * u3) / m * np.abs(b - u4 * x[i])
        x[i] = (y + x[i - 1]) / 2 if i else y
    for i in range(run.agents):
        run.move(i, x[i])


def gwo(run, draw, x, b, t):
    a, leaders = 2 * (1 - (t - 1) / run.iterations), np.array([p for _, p in run.ranked[:3]])
    for i in range(run.agents):
        u = draw.vectors(6)
        ys = leaders - a * (2 * u[0::2] - 1) * np.abs(2 * u[1::2] * leaders - x[i])
        run.move(i, ys.mean(axis=0))
        run.offer(3, x[i], run.f[i])


def mfo(run, draw, x, b, t):
    agents, flames = run.agents, [point for _, point in run.ranked]
    k = math.floor(agents - t * (agents - 1) / run.iterations + 0.5)
    for i in range(agents):
        r = 1 - (2 + t / run.iterations) * draw.vector()
        spiral = np.abs(flames[i] - x[i]) * np.exp(r) * np.cos(2 * np.pi * r)
        run.move(i, spiral + flames[min(i + 1, k) - 1])
    merged = run.ranked + list(zip(run.f, x.copy(), strict=True))
    run.ranked = sorted(merged, key=lambda flame: flame[0])[:agents]
