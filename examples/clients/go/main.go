// Fits a model over gRPC:
//
//	./generate.sh && go run . MODEL DATA [HOST:PORT]
package main

import (
	"context"
	"fmt"
	"io"
	"log"
	"os"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"

	pb "example/motes/v1"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func main() {
	args := append(os.Args[1:], "127.0.0.1:50051")
	if len(args) < 3 {
		log.Fatal("give a model and a data file")
	}
	transport := insecure.NewCredentials()
	if ca := os.Getenv("MOTES_TLS_CA"); ca != "" {
		transport = must(credentials.NewClientTLSFromFile(ca, ""))
	}
	connection := must(grpc.Dial(args[2], grpc.WithTransportCredentials(transport)))
	defer connection.Close()
	motes, ctx := pb.NewMotesServiceClient(connection), context.Background()
	if token := os.Getenv("MOTES_TOKEN"); token != "" {
		ctx = metadata.AppendToOutgoingContext(ctx, "authorization", "Bearer "+token)
	}

	spec := &pb.JobSpec{
		Model: &pb.Model{Source: &pb.Model_Content{Content: must(os.ReadFile(args[0]))}},
		Data:  &pb.Data{Source: &pb.Data_Content{Content: must(os.ReadFile(args[1]))}},
		Kind:  &pb.JobSpec_Fit{Fit: &pb.FitSettings{}},
	}
	id := must(motes.SubmitJob(ctx, &pb.SubmitJobRequest{Spec: spec})).Job.Id

	stream := must(motes.WatchJob(ctx, &pb.WatchJobRequest{JobId: id, ProgressOnly: true}))
	for {
		batch, err := stream.Recv()
		if err == io.EOF {
			break
		}
		for _, event := range must(batch, err).Events {
			if chains := event.GetConvergence(); chains != nil {
				fmt.Printf("iteration %d: R-hat %g\n", chains.Iterations, chains.GetRHat())
			}
		}
	}

	result := must(motes.GetResult(ctx, &pb.GetResultRequest{JobId: id})).Result
	for _, name := range result.Names.Parameters {
		fmt.Println(name, result.Parameters[name].GetMean(), result.Parameters[name].GetSd())
	}
}
