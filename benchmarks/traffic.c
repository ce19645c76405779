/* Counts what a process hands to MPI, through MPI's profiling interface. It is preloaded, so it
   also sees the messages of MUMPS and mpi4py, which PETSc's log leaves out. */
#include <mpi.h>
#include <stddef.h>

/* Messages sent, their bytes, collective calls, and the bytes that this rank puts in those. */
double mpi_traffic[4];

static double bytes(MPI_Count count, MPI_Datatype type) {
    int size = 0;
    if (count > 0 && type != MPI_DATATYPE_NULL) PMPI_Type_size(type, &size);
    return (double)count * size;
}

static void message(double size) {
    mpi_traffic[0] += 1;
    mpi_traffic[1] += size;
}

static void collective(double size, MPI_Comm comm) {
    int ranks;
    PMPI_Comm_size(comm, &ranks);
    if (ranks == 1) return;
    mpi_traffic[2] += 1;
    mpi_traffic[3] += size;
}

/* A persistent request, as in PETSc's ghost updates, sends its message at each start. */
enum { MOST_PERSISTENT = 4096 };
static struct { MPI_Request request; double size; } persistent[MOST_PERSISTENT];
static int persistent_count;

static int remember(int status, MPI_Request *request, double size) {
    if (persistent_count == MOST_PERSISTENT) PMPI_Abort(MPI_COMM_WORLD, 1);
    persistent[persistent_count].request = *request;
    persistent[persistent_count++].size = size;
    return status;
}

static void started(MPI_Request request) {
    for (int k = 0; k < persistent_count; k++)
        if (persistent[k].request == request) message(persistent[k].size);
}

int MPI_Start(MPI_Request *request) {
    started(*request);
    return PMPI_Start(request);
}

int MPI_Startall(int count, MPI_Request requests[]) {
    for (int k = 0; k < count; k++) started(requests[k]);
    return PMPI_Startall(count, requests);
}

int MPI_Request_free(MPI_Request *request) {
    for (int k = 0; k < persistent_count; k++)
        if (persistent[k].request == *request) persistent[k] = persistent[--persistent_count];
    return PMPI_Request_free(request);
}

int MPI_Barrier(MPI_Comm comm) {
    collective(0, comm);
    return PMPI_Barrier(comm);
}

/* The call NAME, which first does TALLY. */
#define COUNTED(NAME, TALLY, PARAMETERS, ARGUMENTS) \
    int MPI_##NAME PARAMETERS { TALLY; return PMPI_##NAME ARGUMENTS; }

#define SENT(N) const void *data, N n, MPI_Datatype type
#define ADDRESS int to, int tag, MPI_Comm comm
#define SEND(NAME, N) \
    COUNTED(NAME, message(bytes(n, type)), (SENT(N), ADDRESS), (data, n, type, to, tag, comm))
#define ISEND(NAME, N) \
    COUNTED(NAME, message(bytes(n, type)), (SENT(N), ADDRESS, MPI_Request *request), \
            (data, n, type, to, tag, comm, request))
#define SHARE collective(bytes(n, type), comm)

/* Since MPI 4, each call has a twin with the suffix _c, which takes large counts. */
#define CALLS(C, N, OFFSET) \
    SEND(Send##C, N) SEND(Ssend##C, N) SEND(Bsend##C, N) ISEND(Isend##C, N) ISEND(Issend##C, N) \
    int MPI_Send_init##C(SENT(N), ADDRESS, MPI_Request *request) { \
        int status = PMPI_Send_init##C(data, n, type, to, tag, comm, request); \
        return remember(status, request, bytes(n, type)); \
    } \
    COUNTED(Sendrecv##C, if (to != MPI_PROC_NULL) message(bytes(n, type)), \
            (SENT(N), int to, int tag, void *out, N m, MPI_Datatype kind, int from, int label, \
             MPI_Comm comm, MPI_Status *status), \
            (data, n, type, to, tag, out, m, kind, from, label, comm, status)) \
    COUNTED(Bcast##C, SHARE, (void *data, N n, MPI_Datatype type, int root, MPI_Comm comm), \
            (data, n, type, root, comm)) \
    COUNTED(Allreduce##C, SHARE, \
            (const void *data, void *out, N n, MPI_Datatype type, MPI_Op op, MPI_Comm comm), \
            (data, out, n, type, op, comm)) \
    COUNTED(Reduce##C, SHARE, \
            (const void *data, void *out, N n, MPI_Datatype type, MPI_Op op, int root, \
             MPI_Comm comm), (data, out, n, type, op, root, comm)) \
    COUNTED(Allgather##C, SHARE, (SENT(N), void *out, N m, MPI_Datatype kind, MPI_Comm comm), \
            (data, n, type, out, m, kind, comm)) \
    COUNTED(Alltoall##C, SHARE, (SENT(N), void *out, N m, MPI_Datatype kind, MPI_Comm comm), \
            (data, n, type, out, m, kind, comm)) \
    COUNTED(Gather##C, SHARE, \
            (SENT(N), void *out, N m, MPI_Datatype kind, int root, MPI_Comm comm), \
            (data, n, type, out, m, kind, root, comm)) \
    COUNTED(Allgatherv##C, SHARE, \
            (SENT(N), void *out, const N m[], const OFFSET at[], MPI_Datatype kind, \
             MPI_Comm comm), (data, n, type, out, m, at, kind, comm)) \
    COUNTED(Gatherv##C, SHARE, \
            (SENT(N), void *out, const N m[], const OFFSET at[], MPI_Datatype kind, int root, \
             MPI_Comm comm), (data, n, type, out, m, at, kind, root, comm))

CALLS(, int, int)
#if MPI_VERSION >= 4
CALLS(_c, MPI_Count, MPI_Aint)
#endif
