/* The reference of test_random_chains.py. Node 0 is the ground. */

#include <math.h>

#define PI 3.141592653589793
#define SECOND_STAGE_RAD 0.12

typedef struct { double inertia, torque, amplitude, frequency; } Node;
typedef struct { double a, b, ratio, low, high, shoes; } Link;
typedef struct { double a, b, rate, damping, half_gap, second_rate, twist; } Spring;
typedef struct { double pump, turbine; } Fluid;
typedef struct { double x, y; } Point;

static double along(const Point *points, int count, double x)
{
    for (int i = 1; i < count; i++) {
        if (x < points[i].x) {
            double share = fmax(x - points[i - 1].x, 0) / (points[i].x - points[i - 1].x);
            return points[i - 1].y + share * (points[i].y - points[i - 1].y);
        }
    }
    return points[count - 1].y;
}

/* Fills a row of `speeds` for each step of h. */
void integrate(Node *nodes, int n, Link *links, int link_count, Spring *springs, int spring_count,
               Fluid *fluids, int fluid_count, Point *capacity, int capacity_count, Point *gains,
               int gain_count, double *speeds, int steps, double h)
{
    double carried[64] = {0};
    for (int step = 1; step < steps; step++) {
        double *old = speeds + (step - 1) * n, *new = old + n;
        for (int i = 1; i < n; i++) {
            double wave = sin(2 * PI * nodes[i].frequency * (step - 0.5) * h);
            new[i] = nodes[i].torque + nodes[i].amplitude * wave;
        }
        for (Spring *s = springs; s < springs + spring_count; s++) {
            int a = s->a, b = s->b;
            double size = fabs(s->twist), viscous = s->damping * (old[a] - old[b]);
            double torque = s->rate * fmax(size - s->half_gap, 0);
            torque += (s->second_rate - s->rate) * fmax(size - SECOND_STAGE_RAD, 0);
            viscous = s->half_gap ? fmin(fmax(viscous, -torque), torque) : viscous;
            new[a] -= copysign(torque, s->twist) + viscous;
            new[b] += copysign(torque, s->twist) + viscous;
        }
        for (Fluid *f = fluids; f < fluids + fluid_count; f++) {
            int a = f->pump, b = f->turbine, driving = fabs(old[a]) >= fabs(old[b]);
            int fast = driving ? a : b, slow = driving ? b : a;
            double ratio = old[fast] ? old[slow] / old[fast] : 1.0, krpm = old[fast] * 0.03 / PI;
            double torque = along(capacity, capacity_count, ratio) * krpm * fabs(krpm);
            new[fast] -= torque;
            new[slow] += torque * (driving ? along(gains, gain_count, ratio) : 1.0);
        }
        for (int i = 0; i < n; i++) {
            new[i] = i ? old[i] + h * new[i] / nodes[i].inertia : 0.0;
        }
        for (int sweep = 0; sweep < 40; sweep++) { /* The first applies the last step's torques. */
            for (int k = 0; k < link_count; k++) {
                Link *link = &links[k];
                int a = link->a, b = link->b;
                double at_a = h / nodes[a].inertia, change = carried[k];
                double at_b = b ? h * link->ratio / nodes[b].inertia : 0.0;
                if (sweep) {
                    double shoes = 2 * fmax(link->shoes * old[a] * old[a] - 2, 0);
                    double slip = new[a] - link->ratio * new[b];
                    double wanted = carried[k] + slip / (at_a + link->ratio * at_b);
                    change = fmin(fmax(wanted, link->low - shoes), link->high + shoes) - carried[k];
                    carried[k] += change;
                }
                new[a] -= at_a * change;
                new[b] += at_b * change;
            }
        }
        for (Spring *s = springs; s < springs + spring_count; s++) {
            s->twist += h * (new[(int)s->a] - new[(int)s->b]);
        }
    }
}
