// The peer to beat: linearly implicit steps over a Verlet list of the trail, in f32 vectors and on all cores.
//
// Usage: neighbour_list MU NU DT DURATION PATHS. It prints the microseconds a path, and the mean of |Y|² at the end
// with its standard error. Build it with `cc -O3 -march=native -ffast-math -fopenmp neighbour_list.c -lm`.
#include <math.h>
#include <omp.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define BLOCK 8    // Samples that share a bounding box, and steps that share a list.
#define TOGETHER 8 // Droplets that one thread steps side by side, so that their solves fill a vector.
#define NOISE 0.5625f
#define RANGE 32.0f // Trail is left out where r² > RANGE·a.

struct trail {
    float *x, *y;
    float *left, *right, *bottom, *top; // Of each block.
    int *listed, length;                // The first sample of each block in range.
};

// The force, and its Jacobian.
struct sums {
    float x[TOGETHER], y[TOGETHER], xx[TOGETHER], xy[TOGETHER], yy[TOGETHER];
};

static float mu, dt;
static int steps;
// 1/2a and the quadrature's weight, from the longest lag down. Zeros follow, for samples that are not laid yet.
static float *narrowness, *strength;

typedef float block __attribute__((vector_size(BLOCK * sizeof(float))));

static inline block load(const float *from) {
    block values;
    memcpy(&values, from, sizeof values);
    return values;
}

static inline float sum_of(block terms) {
    return ((terms[0] + terms[4]) + (terms[2] + terms[6])) + ((terms[1] + terms[5]) + (terms[3] + terms[7]));
}

// exp(−q/2) to 10⁻⁵ of its peak, as the sixteenth power of a cubic that is cut off at its root.
static inline block gaussian(block q) {
    block root = 1 + q * (-1 / 32.0f + q * (4.87212e-4f + q * -4.63733e-6f));
    for (int i = 0; i < BLOCK; i++) root[i] = fmaxf(root[i], 0);
    for (int squaring = 0; squaring < 4; squaring++) root *= root;
    return root;
}

// A counter through the finaliser of MurmurHash3, as a number between 0 and 1.
static inline float uniform(uint32_t counter, uint32_t path) {
    uint32_t bits = counter * 0x9e3779b9u + path;
    for (int round = 0; round < 2; round++) {
        bits = (bits ^ (bits >> 16)) * 0x85ebca6bu;
        bits = (bits ^ (bits >> 13)) * 0xc2b2ae35u + path;
    }
    return (float)(int32_t)(bits >> 9 << 1 | 1) * 0x1p-24f;
}

// Box–Muller, as [step][droplet]. The sine is a shifted cosine, which compilers vectorise and sincos they do not.
static void draw(float *restrict across, float *restrict up, int first_path) {
    for (int at = 0; at < steps * TOGETHER; at++) {
        uint32_t path = first_path + at % TOGETHER, step = at / TOGETHER;
        float size = sqrtf(-2 * NOISE * dt * logf(uniform(2 * step, path))), turn = uniform(2 * step + 1, path);
        across[at] = size * cosf(2 * (float)M_PI * turn);
        up[at] = size * cosf(2 * (float)M_PI * (turn - 0.25f));
    }
}

// Boxes the block that is just complete, and lists those in range of the circle that the next block should stay in.
static void relist(struct trail *trail, int blocks, float x, float y, float skin, int *restrict is_near) {
    float *xs = trail->x + (blocks - 1) * BLOCK, *ys = trail->y + (blocks - 1) * BLOCK;
    float left = xs[0], right = xs[0], bottom = ys[0], top = ys[0];
    for (int i = 0; i < BLOCK; i++) {
        left = fminf(left, xs[i]), right = fmaxf(right, xs[i]);
        bottom = fminf(bottom, ys[i]), top = fmaxf(top, ys[i]);
    }
    trail->left[blocks - 1] = left, trail->right[blocks - 1] = right;
    trail->bottom[blocks - 1] = bottom, trail->top[blocks - 1] = top;
    for (int box = 0; box < blocks; box++) {
        float wide = fmaxf(fmaxf(trail->left[box] - x, x - trail->right[box]), 0);
        float high = fmaxf(fmaxf(trail->bottom[box] - y, y - trail->top[box]), 0);
        float range = sqrtf(RANGE * (1 + mu * dt * BLOCK * (blocks + 1 - box))) + skin;
        is_near[box] = wide * wide + high * high < range * range;
    }
    int length = 0;
    for (int box = 0; box < blocks; box++) {
        trail->listed[length] = box * BLOCK;
        length += is_near[box];
    }
    trail->listed[length] = blocks * BLOCK;
    trail->length = length + 1;
}

// At step `now`.
static inline void sense(const struct trail *trail, int now, float x, float y, struct sums *sums, int droplet) {
    static const block trapezoid[2] = {{0.5f, 1, 1, 1, 1, 1, 1, 1}, {1, 1, 1, 1, 1, 1, 1, 1}};
    block fx = {0}, fy = {0}, plain = {0}, xx = {0}, xy = {0}, yy = {0};
    for (int entry = 0; entry < trail->length; entry++) {
        int first = trail->listed[entry];
        block rx = x - load(trail->x + first), ry = y - load(trail->y + first);
        block narrow = load(narrowness + steps - now + first), bent_x = narrow * rx, bent_y = narrow * ry;
        block term = trapezoid[first > 0] * load(strength + steps - now + first) * gaussian(bent_x * rx + bent_y * ry);
        rx *= term, ry *= term;
        fx += rx, fy += ry, plain += term, xx += rx * bent_x, xy += rx * bent_y, yy += ry * bent_y;
    }
    sums->x[droplet] = sum_of(fx), sums->y[droplet] = sum_of(fy), sums->xy[droplet] = -sum_of(xy);
    sums->xx[droplet] = sum_of(plain - xx), sums->yy[droplet] = sum_of(plain - yy);
}

static void swim(struct trail *trails, const float *across, const float *up, int *is_near, float *squares) {
    float x[TOGETHER] = {0}, y[TOGETHER] = {0}, fx[TOGETHER] = {0}, fy[TOGETHER] = {0};
    const float half = dt / 2, ahead = BLOCK * half, skin = sqrtf(NOISE * BLOCK * dt);
    for (int k = 0; k < TOGETHER; k++) trails[k].listed[0] = 0, trails[k].length = 1;
    for (int step = 0; step < steps; step++) {
        struct sums at;
        for (int k = 0; k < TOGETHER; k++) {
            trails[k].x[step] = x[k], trails[k].y[step] = y[k];
            if ((step + 1) % BLOCK == 0)
                relist(trails + k, (step + 1) / BLOCK, x[k] + fx[k] * ahead, y[k] + fy[k] * ahead, skin, is_near);
        }
        for (int k = 0; k < TOGETHER; k++) {
            x[k] += fx[k] * dt + across[step * TOGETHER + k];
            y[k] += fy[k] * dt + up[step * TOGETHER + k];
        }
        for (int k = 0; k < TOGETHER; k++) sense(trails + k, step + 1, x[k], y[k], &at, k);
        // δ = (I − J dt/2)⁻¹ (F̃ − F) dt/2, by Cramer's rule.
        for (int k = 0; k < TOGETHER; k++) {
            float p = 1 - half * at.xx[k], q = half * at.xy[k], r = 1 - half * at.yy[k];
            float scale = half / fmaxf(p * r - q * q, 0.01f), u = at.x[k] - fx[k], v = at.y[k] - fy[k];
            float shift_x = scale * (r * u + q * v), shift_y = scale * (q * u + p * v);
            x[k] += shift_x, fx[k] = at.x[k] + at.xx[k] * shift_x + at.xy[k] * shift_y;
            y[k] += shift_y, fy[k] = at.y[k] + at.xy[k] * shift_x + at.yy[k] * shift_y;
        }
    }
    for (int k = 0; k < TOGETHER; k++) squares[k] = x[k] * x[k] + y[k] * y[k];
}

static void *allocate(int count) {
    void *memory = calloc(count + 2 * BLOCK, sizeof(float));
    if (!memory) {
        fputs("out of memory: lower DURATION\n", stderr);
        exit(1);
    }
    return memory;
}

int main(int argc, char **argv) {
    if (argc != 6) {
        fputs("usage: neighbour_list MU NU DT DURATION PATHS\n", stderr);
        return 2;
    }
    mu = atof(argv[1]), dt = atof(argv[3]), steps = (int)(atof(argv[4]) / dt + 0.5);
    const int teams = (atoi(argv[5]) + TOGETHER - 1) / TOGETHER, paths = teams * TOGETHER, blocks = steps / BLOCK;
    const double began = omp_get_wtime(), coupling = M_PI / 2 * mu * atof(argv[2]);
    narrowness = allocate(steps), strength = allocate(steps);
    for (int lag = steps; lag > 0; lag--) {
        // Gregory's end correction, with dropwake's share of its second difference, so that both have one bias.
        double a = 1 + (double)mu * dt * lag, share = fmin(20 * mu * dt - 0.5, 1);
        double gregory = 1 + (lag == 1 ? (1 + share) / 12 : lag == 2 ? -share / 24 : 0);
        narrowness[steps - lag] = 0.5 / a;
        strength[steps - lag] = coupling * dt * gregory / (a * a);
    }
    double mean = 0, mean_square = 0;
#pragma omp parallel reduction(+ : mean, mean_square)
    {
        struct trail trails[TOGETHER];
        for (int k = 0; k < TOGETHER; k++) {
            trails[k].x = allocate(steps), trails[k].y = allocate(steps), trails[k].listed = allocate(blocks);
            trails[k].left = allocate(blocks), trails[k].right = allocate(blocks);
            trails[k].bottom = allocate(blocks), trails[k].top = allocate(blocks);
        }
        float *across = allocate(steps * TOGETHER), *up = allocate(steps * TOGETHER), squares[TOGETHER];
        int *is_near = allocate(blocks);
#pragma omp for schedule(guided)
        for (int team = 0; team < teams; team++) {
            draw(across, up, team * TOGETHER);
            swim(trails, across, up, is_near, squares);
            for (int k = 0; k < TOGETHER; k++) mean += squares[k], mean_square += (double)squares[k] * squares[k];
        }
    }
    mean /= paths, mean_square /= paths;
    printf("%.3f %.1f %.1f\n", (omp_get_wtime() - began) * 1e6 / paths, mean, sqrt((mean_square - mean * mean) / paths));
}
