/* hmc for C: a PDF set from one .hmc file. Link with $(hmc config --libs).
 *
 * The calls that evaluate fill `out` for the `count` members from `first` on, and return 0. On a failure they return
 * 1, `out` is NaN unless those members do not exist, and hmc_error() has the cause. Any thread may call them. */
#ifndef HMC_REPLICAS_H
#define HMC_REPLICAS_H

#ifdef __cplusplus
extern "C" {
#endif

typedef struct hmc_set hmc_set;

/* From a path, or a name on LHAPDF_DATA_PATH. Null on a failure. */
hmc_set* hmc_open(const char* name);
void hmc_close(hmc_set* set);

/* The cause of this thread's latest failure. */
const char* hmc_error(void);

/* The number of members, with member 0. */
int hmc_size(const hmc_set* set);

/* The number of flavours. Unless `pids` is null, it gets their PDG IDs, rising. */
int hmc_flavors(const hmc_set* set, int* pids);

/* An entry of the .info as text, or null. */
const char* hmc_info(const hmc_set* set, const char* key);

int hmc_xfxq(const hmc_set* set, int pid, double x, double q, int first, int count, double* out);

/* `count` values for each flavour in turn. */
int hmc_xfxq_flavors(const hmc_set* set, double x, double q, int first, int count, double* out);

int hmc_alphasq(const hmc_set* set, double q, int first, int count, double* out);

/* The weights of an event that was made with member 0. */
int hmc_weightxxq(const hmc_set* set, int pid1, int pid2, double x1, double x2, double q, int first, int count,
                  double* out);

#ifdef __cplusplus
}
#endif
#endif
